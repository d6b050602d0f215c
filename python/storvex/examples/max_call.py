"""The Bermudan max-call of Andersen and Broadie (2004): a factor for each asset."""

import math

import numpy as np

import storvex as sx
from storvex.examples.bermudan_put import ALIVE, EXERCISE, EXERCISED


def max_call(assets: int = 2, spot: float = 100) -> sx.Problem:
    """A call at 100 on the dearest of some independent assets. Position 0 holds the option.

    The rate is 0.05, the dividend 0.10 and the volatility 0.2, over 9 steps of a third of a year.
    """
    strike, rate, dividend, volatility, step = 100, 0.05, 0.10, 0.2, 1 / 3
    payoff = np.zeros((1 + assets, 1 + assets))  # the largest of 0 and each x[i] - strike
    payoff[1:, 0] = -strike
    payoff[1:, 1:] = np.eye(assets)

    reward = np.zeros((2, 2, *payoff.shape))
    reward[ALIVE, EXERCISE] = payoff
    return sx.Problem(
        dynamics=sx.GBM((rate - dividend) * step, np.full(assets, volatility * math.sqrt(step))),
        start=np.full(assets, spot),
        horizon=9,
        transitions=[[ALIVE, EXERCISED], [EXERCISED, EXERCISED]],
        reward=sx.MaxAffine(reward),
        scrap=sx.MaxAffine(reward[:, EXERCISE]),
        discount=math.exp(-rate * step),
    )

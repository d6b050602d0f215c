"""The Bermudan put of Longstaff and Schwartz (2001): optimal stopping in two positions."""

import math

import numpy as np

import storvex as sx

ALIVE, EXERCISED = 0, 1
EXERCISE = 1  # action 0 waits


def bermudan_put(spot: float = 36, volatility: float = 0.2, years: float = 1) -> sx.Problem:
    """Strike 40, rate 0.06 and 50 exercise dates a year. Position 0 holds the option."""
    strike, rate, step = 40, 0.06, 0.02
    payoff = [[0, 0], [strike, -1]]  # the larger of 0 and strike - x

    reward = np.zeros((2, 2, 2, 2))  # position, action, piece, coefficient
    reward[ALIVE, EXERCISE] = payoff
    return sx.Problem(
        dynamics=sx.GBM(drift=rate * step, volatility=volatility * math.sqrt(step)),
        start=[spot],
        horizon=round(years / step),
        transitions=[[ALIVE, EXERCISED], [EXERCISED, EXERCISED]],
        reward=sx.MaxAffine(reward),
        scrap=sx.MaxAffine(reward[:, EXERCISE]),
        discount=math.exp(-rate * step),
    )

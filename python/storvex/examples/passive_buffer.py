"""The battery of Hinz and Yee (2018), which only absorbs forecast errors: random transitions."""

from statistics import NormalDist

import numpy as np

import storvex as sx


def passive_buffer() -> sx.Problem:
    """A week of half-hours. Position p is a level of 5 p MWh; action a buys a margin of 5 a MWh."""
    levels, margins, horizon = np.arange(0, 101, 5), np.arange(0, 51, 5), 335
    error = NormalDist(0, 10)
    below, density = np.vectorize(error.cdf), np.vectorize(error.pdf)

    # The next level is level + margin + error, rounded to the nearest level.
    centre = levels[:, None] + margins
    transitions = np.diff(below(levels[:-1] + 2.5 - centre[..., None]), prepend=0, append=1)
    shortage = error.variance * density(-2.5 - centre) - centre * below(-2.5 - centre)

    angle = 2 * np.pi * np.arange(horizon + 1) / 48 + 3 * np.pi / 2
    price = np.column_stack([10 + np.cos(angle), 1 + np.sin(angle) / 2])  # intercept and slope
    cost_of_margin = price[:-1, None, None] * margins[:, None]
    cost_of_shortage = 20 * shortage[..., None] * [1, 0]
    return sx.Problem(
        dynamics=sx.AR1(mu=0, phi=0.9, sigma=0.5),
        start=[0],
        horizon=horizon,
        transitions=transitions,
        reward=sx.Affine(-cost_of_margin - cost_of_shortage),
        scrap=sx.Affine(levels[:, None] * price[-1]),
    )

"""A swing option: a reward that is a Python function, and an action that is forbidden."""

import functools

import numpy as np
from numpy.typing import NDArray

import storvex as sx

Floats = NDArray[np.float64]


def swing(rights: int = 5, steps: int = 100) -> sx.Problem:
    """One right may be used at each date, the last included, and pays exp(x).

    The position is the number of rights left. Action 1 uses one.
    """
    left = np.arange(rights + 1)
    return sx.Problem(
        dynamics=sx.AR1(mu=0, phi=0.1, sigma=0.5),
        start=[0],
        horizon=steps,
        transitions=np.column_stack([left, np.maximum(left - 1, 0)]),
        allowed=np.column_stack([left >= 0, left >= 1]),
        reward=sx.Convex(_reward),
        scrap=sx.Convex(functools.partial(_scrap, left >= 1)),
    )


def _reward(t: int, x: Floats) -> tuple[Floats, Floats]:
    # The same in every position, so that axis has length 1. exp is its own derivative.
    values = np.zeros((len(x), 1, 2))
    values[..., 1] = np.exp(x)
    return values, values[..., None]


def _scrap(has_a_right: NDArray[np.bool_], x: Floats) -> tuple[Floats, Floats]:
    values = np.exp(x) * has_a_right
    return values, values[..., None]

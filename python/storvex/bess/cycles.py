"""A cap on cycles, met by a price on each MWh delivered, on top of the wear cost."""

import math
from collections.abc import Callable
from typing import NamedTuple


def bracket_cycle_price(
    delivered: Callable[[float], float], allowance: float, guess: float, precision: float
) -> tuple[float, float]:
    """Two close prices: at the first `delivered(price)` exceeds `allowance`, at the second not.

    Both are 0 if the cap does not bind. `guess` gives the size of prices to try, and `precision`
    is a share of the answer.
    """
    if delivered(0.0) <= allowance:
        return 0.0, 0.0
    # The second term ends the search where the least price tips a tie.
    low, high, floor = 0.0, guess or 1.0, 1e-3 * (guess or 1.0)
    while delivered(high) > allowance:
        low, high = high, 4 * high
    while high - low > precision * (high + floor):
        middle = (low + high) / 2
        low, high = (middle, high) if delivered(middle) > allowance else (low, middle)
    return low, high


class _Tangent(NamedTuple):
    price: float
    value: float
    slope: float  # the MWh allowed, less those delivered


def best_cycle_price(values: Callable[..., list[float]], allowance: float, scale: float) -> float:
    """The price whose value is least, or infinity if that falls without end.

    `values(*prices)` gives the value at each of some prices.

    The value pays the price on what is delivered and gets it back on `allowance`. So it is convex,
    each of its values bounds what can be earned within the cap, and the least one is attained.
    `scale` gives the size of prices to try.
    """

    def tangent(price: float) -> _Tangent:
        step = 1e-6 * (price + scale)
        found, beside = values(price, price + step)
        return _Tangent(price, found, (beside - found) / step)

    low = tangent(0.0)
    rounding = 1e-6 * (allowance - low.slope) + 1e-8 * abs(low.value) / scale
    if low.slope >= -rounding:
        return 0.0
    high = tangent(scale)
    while high.slope < -rounding:
        if high.price > 1e9 * scale:
            return math.inf
        low, high = high, tangent(2.5 * high.price)

    # A smooth value suits the secant of its slopes. At certain prices it has a corner, which lies
    # where two tangents meet. The two take turns.
    for turn in range(60):
        best, width = min(low, high, key=lambda end: end.value), high.price - low.price
        rise = high.slope - low.slope
        corner = (low.value - high.value + high.slope * width) / rise
        gain = best.value - (low.value + low.slope * corner)
        if abs(best.slope) <= 2e-3 * allowance + rounding or gain <= 1e-7 * scale * allowance:
            break
        move = corner if turn % 2 else -low.slope * width / rise
        middle = tangent(low.price + min(max(move, 1e-3 * width), 0.999 * width))
        low, high = (middle, high) if middle.slope < -rounding else (low, middle)
    return best.price

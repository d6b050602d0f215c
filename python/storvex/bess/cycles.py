"""A cap on cycles, met by a price on each MWh delivered, on top of the wear cost."""

from collections.abc import Callable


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

"""A dispatcher that spends a cap on cycles, and what can be earned within that cap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from storvex._core import bess as core
from storvex.bess.earnings import Earnings, Policy, simulate_earnings
from storvex.support.checks import Floats
from storvex.support.progress import Watcher
from storvex.support.threads import map_side_by_side
from storvex.switching.bounds import Sampling

# Simulated steps for a rough measure of the energy delivered, and at most for the final one.
_ROUGH_STEPS, _FINE_STEPS = 30_000, 1_000_000
_PRECISION = 1e-4  # of the allowance: the standard error that the final measure aims at
_INNER_PATHS = 32
_SEED = 0x5EEDCA9  # of paths that no bounds are likely to use

Solver = Callable[[float, int, Watcher | None], Policy]  # takes a cycle price and the threads


class Cap(NamedTuple):
    """A cap on the mean energy delivered."""

    allowance: float  # MWh
    level: float  # at the start
    horizon: int
    capacity: float
    certain: bool  # whether all paths of prices are the same


class CappedPolicy(NamedTuple):
    """A dispatcher, and the policies whose martingales take the luck out of its results."""

    dispatcher: core.Dispatcher
    controls: list[Policy]


def fine_paths(horizon: int) -> int:
    """The most paths on which the energy delivered is measured."""
    return min(_FINE_STEPS // horizon, 10_000)


def _rough_paths(cap: Cap) -> int:
    return 2 if cap.certain else min(max(_ROUGH_STEPS // cap.horizon, 16), 500)


def ration_days(
    cap: Cap,
    price: float,
    solved_at: Solver,
    threads: int,
    watcher: Watcher | None,
) -> CappedPolicy:
    """Under a daily cap alone, the policy that earns most among a few cycle prices.

    The dispatcher stops when a day's cap is used up, and what a day leaves unused is lost. So it
    pays to be more eager than at `price`, which meets the cap on average.
    """
    sampling = Sampling(_rough_paths(cap), _SEED, _INNER_PATHS, threads, watcher)

    def earned(policy: Policy) -> float:
        run = simulate_earnings(policy.dispatcher, [policy], np.array([cap.level]), sampling)
        return float(run.profit.mean())

    prices = sorted({share * price for share in (0.999, 0.85, 0.7, 0.5, 0.25)})
    best = max((solved_at(one, threads, watcher) for one in prices), key=earned)
    return CappedPolicy(best.dispatcher, [best])


def spend_cap(
    cap: Cap,
    price: float,
    step: float,
    solved_at: Solver,
    threads: int,
    watcher: Watcher | None,
) -> CappedPolicy:
    """Follow a cycle price about `step` below `price` at first, and then one as far above it.

    Both policies are all but optimal at the price between them, in every state. So is any handover
    from one to the other, and its time is chosen so that the cap is just met. One price could not
    do that: where cycles are equally good, it takes all of them or none.
    """
    rounding = 1e-7 * cap.capacity
    rough = _rough_paths(cap)

    def dispatcher(handover: float) -> core.Dispatcher:
        return early.dispatcher.until(handover, late.dispatcher)

    def excesses(handover: float, paths: int, team: int, own: Watcher | None) -> Floats:
        """The MWh beyond the allowance, by path."""
        sampling = Sampling(paths, _SEED, _INNER_PATHS, team, own)
        run = simulate_earnings(
            dispatcher(handover), [early, late], np.array([cap.level]), sampling
        )
        return run.delivered[:, 0] - cap.allowance - rounding

    def excess(handover: float, team: int, own: Watcher | None) -> tuple[float, float]:
        return _mean_and_error(excesses(handover, rough, team, own))

    def solved(price: float) -> Policy:
        return solved_at(price, threads, watcher)

    prices = max(price - step, 0.0), price + step
    early, late = map_side_by_side(solved_at, prices, threads, watcher)
    for _ in range(20):
        ends = map_side_by_side(excess, (cap.horizon, 0), threads, watcher)
        (most, most_error), (least, error) = ends
        if early.cycle_price == 0 and most + 4 * most_error <= 0:
            return CappedPolicy(early.dispatcher, [early, late])
        if least + 2 * error > 0 and (least > 0 or cap.allowance > 4 * error):
            late = solved(price + 3 * (late.cycle_price - price))
        elif most - 2 * error < 0 and early.cycle_price > 0 and cap.allowance > 0:
            early = solved(max(price - 3 * (price - early.cycle_price), 0.0))
        else:
            break

    known, aim, slack = {0.0: least, float(cap.horizon): most}, 0.0, 2 * rounding
    if not cap.certain:
        wanted = rough * (error / (_PRECISION * cap.allowance + rounding)) ** 2
        paths = int(min(wanted, fine_paths(cap.horizon)))
        if paths > rough:
            # The rough paths are off alike at all nearby handovers. More paths tell by how much.
            share = min(max(least / (least - most), 0), 1) if most > least else 1
            found = excesses(share * cap.horizon, paths, threads, watcher)
            fine, error = _mean_and_error(found)
            known[share * cap.horizon] = float(found[:rough].mean())
            aim = known[share * cap.horizon] - fine
        slack = max(error / 2, _PRECISION * cap.allowance, slack)
    handover = _latest_within(lambda time: excess(time, threads, watcher)[0], known, aim, slack)
    return CappedPolicy(dispatcher(handover), [early, late])


def _mean_and_error(samples: Floats) -> tuple[float, float]:
    return float(samples.mean()), float(samples.std(ddof=1)) / len(samples) ** 0.5


def _latest_within(
    excess: Callable[[float], float], known: dict[float, float], aim: float, slack: float
) -> float:
    """A time at which the excess is at most `aim` and within `slack` of it, or else the nearest.

    `known` holds the excess at the first and the last time at least, and gets those that are tried.
    """
    over = [time for time, found in known.items() if found > aim]
    if not over or min(over) == 0:
        return 0.0 if over else max(known)
    high = min(over)
    low = max(time for time in known if time < high)
    for turn in range(60):
        if known[low] >= aim - slack or high - low < 1e-9:
            break
        # Every third try halves the range, since the excess may be flat for long stretches.
        share = (aim - slack / 2 - known[low]) / (known[high] - known[low])
        middle = low + (high - low) * (0.5 if turn % 3 == 2 else share)
        known[middle] = excess(middle)
        low, high = (low, middle) if known[middle] > aim else (middle, high)
    return low


def profit_within_cap(run: Earnings, idle: Earnings, allowance: float) -> Floats:
    """Samples of a profit that keeps to the cap, and that is no more than the run's.

    Where the run delivers too much on average, it counts only with the probability that meets the
    cap, and the battery idles otherwise. Where even idling does not meet it, nothing can.
    """
    delivered = run.delivered.mean(axis=0)
    scaled = (delivered > allowance) & (idle.delivered <= allowance)
    extra = np.where(scaled, delivered - idle.delivered, 1)
    share = (allowance - idle.delivered) / extra
    gain = run.profit - idle.profit
    # The last term is the share's own error, to first order.
    within = idle.profit + share * (gain - gain.mean(axis=0) / extra * (run.delivered - delivered))
    profit: Floats = np.where(scaled & (gain.mean(axis=0) > 0), within, run.profit)
    return profit

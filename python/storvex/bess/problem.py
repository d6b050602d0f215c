"""A battery in a market, as a switching problem."""

import math
import weakref
from collections.abc import Iterable
from typing import Any

import numpy as np

from storvex import _core
from storvex._core import bess as core
from storvex.bess.asset import native_asset
from storvex.bess.battery import Battery, check_level, cycle_allowance
from storvex.bess.calendar import daily_allowance
from storvex.bess.capped import (
    Cap,
    CappedPolicy,
    fine_paths,
    profit_within_cap,
    ration_days,
    spend_cap,
)
from storvex.bess.commitments import Commitments
from storvex.bess.cycles import best_cycle_price
from storvex.bess.daily_cap import days_under_cap, with_one_cap
from storvex.bess.earnings import (
    Earnings,
    Policy,
    estimates_of,
    lowest,
    simulate_earnings,
    starting_positions,
)
from storvex.bess.prices import PriceModel, first_state, model_axis, model_horizon, native_prices
from storvex.bess.products import given_commitments
from storvex.bess.reserve import Reserve
from storvex.bess.retailer import Retailer
from storvex.bess.site import Site
from storvex.bess.stepwise import on_steps
from storvex.support import checks
from storvex.support.checks import Floats, Ints
from storvex.support.progress import Watcher
from storvex.support.threads import map_side_by_side, thread_count
from storvex.switching.bounds import Amendment, Estimates, Sampling
from storvex.switching.problem import Problem, native_problem
from storvex.switching.solver import start_values

_A_MODEL = "a PriceModel, such as fit_prices returns"
_TRIAL_GRIDS = {1: 32, 2: 21**2}  # by factors: the points on which cycle prices are tried
_OTHER_START_STEPS = 10_000  # simulated under a cap, from the levels that it is not met from


class BatteryProblem(Problem):
    """What `bess_problem` returns. It has that function's arguments as attributes.

    Attributes:
        levels: The MWh stored in each position.
    """

    battery: Battery
    prices: PriceModel
    retailer: Retailer | None
    site: Site | None
    terminal_price: float | None
    cycle_price: float
    commitments: Commitments | None
    level: float | None
    levels: Floats
    _decisions: core.BatteryDecisions
    _allowance: float  # the MWh that the caps let the horizon deliver; infinite without any
    _days: Ints | None  # by step, under a daily cap
    _rationed: bool  # whether that cap is the only one that can bind
    _pinned: bool  # whether later steps' levels follow the bends of the value
    _spends_cap: bool  # whether dispatchers stray from the cycle price, so as to meet the cap
    _capped: "weakref.WeakKeyDictionary[_core.Solution, CappedPolicy]"

    def __init__(
        self,
        battery: Battery,
        prices: PriceModel,
        retailer: Retailer | None,
        horizon: int | None,
        site: Site | None,
        terminal_price: float | None,
        cycle_price: float,
        positions: int | None = None,
        *,
        commitments: Commitments | None = None,
        pinned: bool = False,
        level: float | None = None,
        spends_cap: bool = False,
    ) -> None:
        checks.instance("prices", prices, PriceModel, _A_MODEL)
        checks.instance("battery", battery, Battery, "a Battery")
        steps = model_horizon(prices, horizon)
        if terminal_price is not None:
            terminal_price = checks.number("terminal_price", terminal_price)
        when = model_axis(prices), prices.step_hours, steps
        site = on_steps(site, *when) if isinstance(site, Site) else site
        retailer = on_steps(retailer, *when) if isinstance(retailer, Retailer) else retailer
        _refuse_peaks(site)
        days = days_under_cap(battery, commitments, *when)
        relaxed, rationed = with_one_cap(battery, days, steps * prices.step_hours)
        asset = native_asset(
            relaxed, site, retailer, steps, prices.step_hours, cycle_price, commitments
        )
        count = battery.levels if positions is None else checks.integer("positions", positions, 2)
        if level is not None and relaxed.max_cycles is None:
            raise ValueError(
                f"level is the start from which a cap on cycles is met, got {checks.brief(level)} "
                "for a battery without max_cycles. Leave it out: a solution serves every level."
            )
        pinned = count is None or pinned is True
        daily = core.DailyCap(
            [] if days is None else days.tolist(), daily_allowance(battery), rationed
        )
        decisions = core.BatteryDecisions(
            asset, native_prices(prices), steps, count or 0, terminal_price, pinned, daily
        )
        self._attach(prices.factor, first_state(prices), steps, decisions)
        self._set(
            battery=battery,
            prices=prices,
            retailer=retailer,
            site=site,
            terminal_price=terminal_price,
            cycle_price=float(cycle_price),
            commitments=commitments,
            level=None if level is None else check_level(battery, level),
            levels=checks.read_only(decisions.levels()),
            _decisions=decisions,
            _allowance=cycle_allowance(relaxed, steps * prices.step_hours),
            _days=days,
            _rationed=rationed,
            _pinned=pinned,
            _spends_cap=spends_cap is True and relaxed.max_cycles is not None,
            _capped=weakref.WeakKeyDictionary(),
        )

    def _arguments(self) -> dict[str, Any]:
        names = "battery", "prices", "retailer", "horizon", "site", "terminal_price", "cycle_price"
        # Saved tables fit one count of levels, whatever a later release would choose.
        arguments = {
            name: getattr(self, name) for name in (*names, "positions", "commitments", "level")
        }
        flags = {"pinned": self._pinned, "spends_cap": self._spends_cap}
        return arguments | {name: True for name, flag in flags.items() if flag}

    def _certified_positions(self) -> slice | Ints:
        return slice(None) if self._allowance == math.inf else np.array([self._start()])

    def _amendment_paths(self, paths: int) -> int:
        if self._allowance < math.inf:  # the energy delivered is far noisier than pathwise bounds
            return max(min(32 * max(paths, 16), 4 * fine_paths(self.horizon)), paths)
        return 0 if self._decisions.stays_on_levels() else paths

    def _setup_paths(self) -> float:
        return 2 * fine_paths(self.horizon) if self._spends_cap and not self._rationed else 0

    def _amendment(self, solution: _core.Solution, sampling: Sampling) -> Amendment:
        """Lowers the lower bound to what a dispatcher earns, where that is less."""
        positions = starting_positions(self.positions, self.horizon)
        if self._allowance < math.inf:
            positions = np.union1d(positions, self._start())
            earned = self._earned_within_cap(solution, positions, sampling)
        else:
            own = self._policy(solution)
            run = simulate_earnings(own.dispatcher, [own], self.levels[positions], sampling)
            # Without a cap, a cycle price is a cost like any other.
            earned = estimates_of(run.profit - self.cycle_price * run.delivered, sampling.paths)
        return lambda lower: lowest(lower, earned, positions)

    def _earned_within_cap(
        self, solution: _core.Solution, positions: Ints, sampling: Sampling
    ) -> Estimates:
        policy = self._capped_policy(solution, sampling.threads, sampling.part(0, 0).watcher)

        def earned(levels: Floats, part: Sampling) -> Floats:
            run = simulate_earnings(*policy, levels, part)
            idle = Earnings(*self._decisions.idle_earnings(levels).reshape(-1, 4).T[:2])
            profit = profit_within_cap(run, idle, self._allowance)
            if self.level is None:  # saved in format 1, where the cap is on the empty start alone
                profit = np.where(levels == self.battery.min_level, profit, run.profit)
            return np.array(estimates_of(profit, sampling.paths))

        # From other starts, missing the cap counts for far more than the sample's error.
        few = min(max(_OTHER_START_STEPS // self.horizon, 16), sampling.paths)
        many = self._amendment_paths(sampling.paths)
        found = earned(self.levels[positions], sampling.part(0, 0.2)._replace(paths=few))
        if many > few:
            own, part = self._start(), sampling.part(0.2, 1)._replace(paths=many)
            found[:, positions == own] = earned(self.levels[[own]], part)
        return Estimates(*found)

    def _start(self) -> int:
        """The position from which a cap is met. A lower start delivers no more."""
        level = self.battery.min_level if self.level is None else self.level
        return int(np.searchsorted(self.levels, level - 1e-9 * self.battery.capacity))

    def _price_scales(self) -> tuple[float, float]:
        """About how far prices lie from their overall mean, and from the mean of their step."""
        means, deviations = native_prices(self.prices).moments(self.horizon + 1)
        noise = float(deviations.mean())
        return float(means.std()) + noise + 0.01 * float(abs(means).mean()) or 1.0, noise

    def _at_price(self, cycle_price: float, spends_cap: bool = False) -> "BatteryProblem":
        changes: dict[str, Any] = {"cycle_price": cycle_price, "spends_cap": spends_cap}
        return BatteryProblem(**self._arguments() | changes)

    def _policy(self, solution: _core.Solution) -> Policy:
        return Policy(self.cycle_price, solution, core.Dispatcher(self._decisions, solution))

    def _capped_policy(
        self, solution: _core.Solution, threads: int, watcher: Watcher | None
    ) -> CappedPolicy:
        if (known := self._capped.get(solution)) is not None:
            return known

        def solved_at(price: float, threads: int, watcher: Watcher | None) -> Policy:
            problem, (count, size) = self._at_price(price), solution.tables.shape
            memory = 8 * size * (count + solution.stride + 2)  # as much as the solution takes
            grid = solution.grid
            other = _core.Solution.solve(native_problem(problem), grid, memory, threads, watcher)
            return problem._policy(other)

        scale, noise = self._price_scales()
        step = 0.02 * noise + 1e-4 * scale
        if not self._spends_cap:
            own = self._policy(solution)
            return CappedPolicy(
                own.dispatcher, [own, solved_at(self.cycle_price + step, threads, watcher)]
            )
        start, capacity = self.levels[self._start()], self.battery.capacity
        cap = Cap(self._allowance, start, self.horizon, capacity, noise == 0)
        if self._rationed:
            policy = ration_days(cap, self.cycle_price, solved_at, threads, watcher)
        else:
            policy = spend_cap(cap, self.cycle_price, step, solved_at, threads, watcher)
        self._capped[solution] = policy
        return policy

    def _priced_for_cap(self) -> "BatteryProblem":
        grid, start = _TRIAL_GRIDS.get(self.factors), self._start()

        def value(price: float, threads: int, watcher: Watcher) -> float:
            return float(start_values(self._at_price(price), grid, threads, watcher)[start])

        def values(*prices: float) -> list[float]:
            return map_side_by_side(value, prices, thread_count(None), None)

        price = best_cycle_price(values, self._allowance, self._price_scales()[0])
        if math.isinf(price):
            raise ValueError(
                f"max_cycles={self.battery.max_cycles:g} allows {self._allowance:.4g} MWh in "
                "this horizon, and the battery cannot deliver so little: reserves are drawn, or "
                "what is stored is sold at the end. Raise max_cycles, or give terminal_price."
            )
        return self._at_price(float(price), spends_cap=True)


def bess_problem(
    battery: Battery,
    prices: PriceModel,
    retailer: Retailer | None = None,
    horizon: int | None = None,
    *,
    site: Site | None = None,
    terminal_price: float | None = None,
    cycle_price: float | None = None,
    level: float | None = None,
    reserves: Iterable[Reserve] | None = None,
    commitments: Any = None,
) -> BatteryProblem:
    """The problem of running a battery at uncertain prices. Its positions are levels.

    Args:
        battery: What is run.
        prices: The model of the market price.
        retailer: If left out, the battery trades its own flow at the market price.
        horizon: The number of decisions. If left out, one for each step of `prices`.
        site: Fees, limits, a plant and targets.
        terminal_price: What a MWh above `min_level` is worth at the end. If left out, it is sold
            at the price that follows the last decision, less losses, wear and the export fee, as
            far as the site lets it out.
        cycle_price: Added to the wear cost in decisions, but not in cash. If left out, the one at
            which the policy keeps to the battery's `max_cycles` on average.
        level: With a cap on cycles, the MWh stored at the start. Empty if left out.
        reserves: Products of which MW have been sold. Their income is part of the value.
        commitments: Those MW, by the reserve's name: a dict of numbers, arrays or Series, or a
            DataFrame such as a backtest's schedule. Energy is traded within what they leave.
    """
    checks.instance("prices", prices, PriceModel, _A_MODEL)
    when = model_axis(prices), prices.step_hours, model_horizon(prices, horizon)
    held = given_commitments(reserves, commitments, *when)
    price = 0.0 if cycle_price is None else cycle_price
    checks.instance("battery", battery, Battery, "a Battery")
    capped = battery.max_cycles is not None or battery.max_daily_cycles is not None
    if level is None and capped:
        level = battery.min_level
    terms = battery, prices, retailer, horizon, site, terminal_price
    problem = BatteryProblem(*terms, price, commitments=held, pinned=True, level=level)
    return problem._priced_for_cap() if capped and cycle_price is None else problem


def _refuse_peaks(site: Site | None) -> None:
    if isinstance(site, Site) and site.peak_price:
        raise ValueError(
            f"peak_price={site.peak_price:g} is charged on a month's highest import, which a "
            "bess_problem does not remember, so no interval would hold. Give import_limit in its "
            "place, or use backtest or perfect_foresight."
        )


def capped_days(problem: BatteryProblem) -> Ints | None:
    """The day of each step, if the battery has a daily cap."""
    return problem._days


def native_dispatcher(problem: BatteryProblem, solution: _core.Solution) -> core.Dispatcher:
    """The core's policy at true levels. Under a cap, a solution's first takes a while."""
    if problem._spends_cap:
        return problem._capped_policy(solution, thread_count(None), None).dispatcher
    return core.Dispatcher(problem._decisions, solution)


def native_decisions(problem: BatteryProblem) -> core.BatteryDecisions:
    """The core's levels, flows and rewards."""
    return problem._decisions

"""Value against a battery's size, and the size that pays best."""

import contextlib
import dataclasses
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from storvex.bess.battery import HOURS_A_YEAR, Battery, power_limits
from storvex.bess.prices import PriceModel
from storvex.forecasting.provenance import is_fitted
from storvex.studies.backtester import thread_pool
from storvex.studies.lifetime.ageing import Ageing
from storvex.studies.lifetime.investment import Terms, checked_terms
from storvex.studies.lifetime.study import warn_of_missing_seasons
from storvex.studies.lifetime.years import WHOLE, Years
from storvex.studies.size_valuation import OnHistory, OnModel, on_fitted_history
from storvex.studies.sweep import sweep
from storvex.support import checks
from storvex.support.progress import Progress

_PROMISE = (
    "These figures are a fitted model's own promise for {:.4g} days, which may be several times "
    "what is earned, and swings with the date of the fit. They are no year's income, and no ground "
    "for choosing a size. Pass the price history in place of the model."
)


@dataclass(frozen=True, eq=False, repr=False)
class Sizing:
    """The result of `size_battery`. Values are what the battery adds, starting empty.

    Attributes:
        table: A row for each `power` (MW) and `capacity` (MWh). `profit` is over the hours that
            were studied. Scaled to a year are: `value`; its parts `fixed`, which a schedule fixed
            in advance earns, and `reacting`; `marginal_value`, for each MWh beyond the next
            smaller capacity; and `perfect_foresight` and `cycles` from backtests, or the 95%
            interval `lower` and `upper` from a model. With costs there are `investment` and
            `net_present_value`, and with ageing also the `wear_cost`, `irr`, `payback` and `years`
            of `lifetime`, and its range as `worst_years` and `best_years`. With a `horizon` there
            are `expected`, `low`, `high` (80%) and `promised` as from `appraise`, which are over
            that horizon and not scaled. `error` says why a size has no figures.
        hours: How long the backtest or the model runs. Gaps in the prices do not count.
        best: The battery of the highest net present value. None without costs, or if none pays.
        marginal_cost: What one more MWh must earn a year to pay for itself. None without costs.
    """

    table: pd.DataFrame
    hours: float
    best: Battery | None
    marginal_cost: float | None
    _record_hours: float | None = None  # of the backtests behind a fitted model, or 0 if none

    def __repr__(self) -> str:
        if self._record_hours == 0:
            return f"{self._shown(['profit'])}\n{_PROMISE.format(self.hours / 24)}"
        hours = self._record_hours or self.hours
        title = f"Sizing: money a year, scaled from {hours / 24:,.4g} days"
        title += " of the model's history" * bool(self._record_hours)
        if hours < WHOLE * HOURS_A_YEAR:
            title += " (other seasons may differ)"
        if self.best is not None:
            title += f"; best at {self.best.capacity:g} MWh and {power_limits(self.best)[1]:g} MW"
        elif self.marginal_cost is not None:
            title += "; no size pays"
        shown = ["value", "fixed", "reacting", "marginal_value", "wear_cost", "net_present_value"]
        shown += ["expected", "low", "high"]
        note = "\nexpected, low and high (80%) are over the horizon, not a year."
        return f"{title}\n{self._shown(shown)}{note * ('low' in self.table)}"

    def _shown(self, money: list[str]) -> str:
        table = self.table[["power", "capacity"]].map("{:g}".format)
        table = table.join(self.table.filter(money).round(2) + 0.0)  # + 0.0 turns -0 into 0
        if self.table["error"].notna().any():
            table["error"] = self.table["error"]
        return table.to_string(index=False)


def size_battery(
    battery: Battery,
    prices: "pd.Series[float] | PriceModel",
    capacities: ArrayLike,
    powers: ArrayLike | None = None,
    *,
    capacity_cost: float | None = None,
    power_cost: float | None = None,
    lifetime: float | None = None,
    discount_rate: float | None = None,
    upkeep: float = 0.0,
    outages: float = 0.0,
    ageing: Ageing | None = None,
    augmentation: Mapping[int, float] | None = None,
    wear_costs: ArrayLike | None = None,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Any,
) -> Sizing:
    """Value a battery at each pair of a capacity and a power.

    Args:
        battery: All but its size stays as it is.
        prices: A history, on which each size is backtested, or a model, under which its value is
            certified to 0.1%. A model from `fit_prices` knows only the coming days, so its
            yearly figures come from the history that it was fitted to, or else with a warning.
        capacities: In MWh.
        powers: In MW; the battery's own if left out. If it has a power for each way, these are
            for discharging, and that for charging stays in proportion.
        capacity_cost: The investment for each MWh.
        power_cost: The investment for each MW.
        lifetime: In years, each paid at its end. Needed with costs.
        discount_rate: A share a year, such as 0.07. Needed with costs.
        upkeep: As for `lifetime`, as are `outages`, `augmentation` and `wear_costs`.
        ageing: With it, each size's net present value is that of `lifetime`. Without it, each year
            earns the same, and the wear cost counts as cash.
        executor: As for `sweep`. Without one, the sizes share this machine's cores.
        threads: In all, or on an executor for each size. The result does not depend on it.
        progress: As for `sweep`.
        options: Further arguments of `backtest` for a history, such as `forecast` and `timing`,
            or of `bess_problem` for a model, such as `site`. With a history, a `horizon` such as
            "7D" adds what `appraise` expects of each size in the time after it.
    """
    checks.instance("battery", battery, Battery, "a Battery")
    checks.instance("prices", prices, pd.Series | PriceModel, "a pandas Series or a PriceModel")
    terms = _terms(
        capacity_cost=capacity_cost,
        power_cost=power_cost,
        lifetime=lifetime,
        discount_rate=discount_rate,
        upkeep=upkeep,
        outages=outages,
        ageing=ageing,
        augmentation=augmentation,
        wear_costs=wear_costs,
    )
    cases = [
        {"power": power, "capacity": capacity}
        for power in ([power_limits(battery)[1]] if powers is None else _sizes("powers", powers))
        for capacity in _sizes("capacities", capacities)
    ]
    # A size that cannot be built is a mistake, not a failed case.
    batteries = [_resized(battery, **case) for case in cases]

    on_history, on_model = _valuations(prices, options, terms, None if executor else threads)

    def figures(power: float, capacity: float) -> dict[str, float]:
        sized = _resized(battery, power, capacity)
        past, modelled = (one.figures(sized) if one else {} for one in (on_history, on_model))
        # A fitted model has both. It speaks for its own days, and its history for a year.
        return past | {
            k: x for k, x in modelled.items() if k not in past or k in ("profit", "hours")
        }

    with contextlib.ExitStack() as stack:
        each = checks.threads(threads) or 1
        if on_history and executor is None:
            pool = thread_pool(threads, on_history.policy, on_history.fixed)
            each, executor = 1, stack.enter_context(pool)
        # The largest take longest, and the smaller ones can use their models.
        table = sweep(figures, cases[::-1], executor, threads=each, progress=progress)
    sizing = _sizing(table[::-1].reset_index(drop=True), batteries, terms)
    if on_model and on_history:
        return dataclasses.replace(sizing, _record_hours=float(on_history.policy.priced.sum()))
    if on_model and is_fitted(on_model.model):
        warnings.warn(_PROMISE.format(sizing.hours / 24), stacklevel=2)
        return dataclasses.replace(sizing, _record_hours=0)
    return sizing


def _valuations(
    prices: Any, options: dict[str, Any], terms: Terms | None, threads: int | None
) -> tuple[OnHistory | None, OnModel | None]:
    on_history, on_model = None, None
    if isinstance(prices, PriceModel):
        on_history = on_fitted_history(prices, options, terms)
        on_model = OnModel(prices, options, None if on_history else threads)
    else:
        on_history = OnHistory.prepared(prices, options, terms)
    if terms is not None and terms.ageing is not None:
        if on_history is None:
            raise ValueError(
                "ageing needs a price history in which to count cycles, got a PriceModel. Pass the "
                "history, or a Series of a year that the model's simulate() has made."
            )
        policy = on_history.policy
        warn_of_missing_seasons(Years(policy.priced, policy.step_hours), stacklevel=4)
    return on_history, on_model


def _sizing(table: pd.DataFrame, batteries: list[Battery], terms: Terms | None) -> Sizing:
    errors = table.pop("error")
    if errors.notna().all():
        kind = TypeError if errors[0].startswith("TypeError") else ValueError
        raise kind(errors[0].removeprefix(f"{kind.__name__}: "))
    hours, earned = float(table.pop("hours").max()), table["value"]
    best = marginal_cost = None
    if terms is not None:
        table["investment"] = [terms.investment(battery) for battery in batteries]
        costs = terms.cost_factor * table["investment"]
        if terms.ageing is None:
            earned = (1 - terms.outages) * earned
            worth = terms.annuity * earned - costs
        else:
            worth = table.pop("net_present_value")
            earned = (worth + costs) / terms.annuity  # the level income that is worth as much
        table["net_present_value"] = worth
        marginal_cost = terms.cost_factor * terms.capacity_cost / terms.annuity
        if worth.max() > 0:
            best = batteries[row := int(worth.argmax())]
            if terms.ageing is not None:
                best = dataclasses.replace(best, wear_cost=table["wear_cost"][row])
    slopes = _slopes(table.assign(value=earned)[errors.isna()], batteries[0].min_level)
    table.insert(5, "reacting", table["value"] - table["fixed"])
    table.insert(6, "marginal_value", slopes)
    return Sizing(table.assign(error=errors), hours, best, marginal_cost)


def _terms(**given: Any) -> Terms | None:
    """None if nothing is given."""
    named = {name for name, value in given.items() if value is not None}
    named -= {name for name in ("upkeep", "outages") if np.array_equal(given[name], 0)}
    if not named:
        return None
    if not ({"lifetime", "discount_rate"} <= named and {"capacity_cost", "power_cost"} & named):
        raise ValueError(
            "To find the best size, give lifetime and discount_rate, and capacity_cost or "
            f"power_cost or both. Got only {', '.join(sorted(named))}."
        )
    return checked_terms(**given)


def _sizes(name: str, value: ArrayLike) -> list[float]:
    sizes = checks.vector(name, value)
    if not sizes.size:
        raise ValueError(f"{name} must list one size or more, such as [1, 2, 4].")
    checks.every(name, sizes, sizes > 0, "above 0")
    return list(map(float, np.unique(sizes)))


def _resized(battery: Battery, power: float, capacity: float) -> Battery:
    if battery.power is not None:
        return dataclasses.replace(battery, capacity=capacity, power=power)
    charge, discharge = power_limits(battery)
    charge *= power / discharge if discharge else 1
    return dataclasses.replace(
        battery, capacity=capacity, charge_power=charge, discharge_power=power
    )


def _slopes(table: pd.DataFrame, useless: float) -> "pd.Series[float]":
    """Value per MWh from the next smaller capacity, or from one that holds nothing usable."""
    steps = table.groupby("power")[["value", "capacity"]].diff()
    return steps["value"].fillna(table["value"]) / steps["capacity"].fillna(
        table["capacity"] - useless
    )

"""One strategy's way through a backtest: its level, its flows and its use of a cap on cycles."""

import numpy as np

from storvex.bess.battery import Battery
from storvex.bess.cycles import bracket_cycle_price
from storvex.studies.backtesting.market import Market
from storvex.studies.backtesting.strategies import Plan, Strategy
from storvex.studies.backtesting.timetable import Session
from storvex.switching.checks import Floats

_PACE_HOURS = 28 * 24  # a cap on cycles looks so far back, and makes up arrears in this time


class Trader:
    """Runs a battery by a strategy, from `level`.

    Attributes:
        cycle_price: What decisions now add to the wear cost.
        flows: The MW into the battery, an array for each session so far.
    """

    def __init__(self, market: Market, strategy: Strategy, battery: Battery, level: float) -> None:
        self.strategy, self.battery, self.cycle_price = strategy, battery, 0.0
        self.flows: list[Floats] = []
        self._market, self._delivered = market, 0.0
        self._level = self._expected_level = level

    def pace(self, known: Floats) -> None:
        """Set the cycle price that would lately have kept to the rate which the cap now allows.

        `known` has the prices so far as decisions saw them: expected ones offer less to earn.
        """
        market, battery = self._market, self.battery
        reach = max(1, round(_PACE_HOURS / market.hours))
        first = max(0, len(known) - reach)
        recent = known[first:]
        if battery.max_cycles is None or np.isnan(recent).all():
            return
        now = market.start + sum(map(len, self.flows))
        coming = min(reach, len(market.prices) - now)
        allowance = self._allowance(now + coming) * np.count_nonzero(~np.isnan(recent)) / coming

        def delivered(price: float) -> float:
            best = market.foresee(battery, first, recent, None, price)
            return float(best.discharge.sum() * market.hours)

        guess = float(np.nanstd(recent))
        self.cycle_price = bracket_cycle_price(delivered, allowance, guess, 0.02)[1]

    def trade(self, session: Session, plan: Plan) -> None:
        """Carry out a session."""
        market, battery, first = self._market, self.battery, session.first
        prices = market.prices[first : session.last]
        orders = plan(self._expected_level)
        flows = (orders.charge - orders.discharge)[: len(prices)]
        changed = self._level != self._expected_level or np.isnan(prices).any()
        if battery.max_cycles is not None:
            out = np.maximum(-flows, 0)
            left = self._allowance(len(market.prices)) / market.hours * (1 - 1e-12)
            flows = np.maximum(flows, np.minimum(np.cumsum(out) - out - left, 0))
            changed = True

        done = expected = orders
        if changed:
            # The next plan is made at its origin, and cannot allow for gaps that come after it.
            known = max(session.next_origin - first, 0)
            unbroken = np.append(prices[:known], np.nan_to_num(prices[known:]))
            expected = market.settle(battery, flows, first, unbroken, self._level)
            done = market.settle(battery, flows, first, prices, self._level)
            flows = done.charge - done.discharge
            self._delivered += float(done.discharge.sum()) * market.hours
        self._level = float(done.level[len(prices) - 1])
        self._expected_level = float(expected.level[len(prices) - 1])
        self.flows.append(flows)

    def _allowance(self, step: int) -> float:
        """The MWh that the cap still allows before a step."""
        hours = (step - self._market.start) * self._market.hours
        return max(self.battery._allowance(hours) - self._delivered, 0.0)

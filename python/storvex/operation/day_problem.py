"""The problem that is solved for a trading day, and its grid."""

from typing import NamedTuple

import numpy as np

from storvex import _core
from storvex._core import bess as core
from storvex._core import operation
from storvex.forecasting.factors import FactorDynamics
from storvex.forecasting.forecaster import FittedModel
from storvex.support.checks import Floats

# A price model is far rougher than these grids: finer ones earn no more. The first factor is about
# 1 in size, and its axis reaches far into the spikes.
_AXIS = np.sinh(np.linspace(-np.arcsinh(15), np.arcsinh(60), 16)).tolist()
_OFFSET_AXIS = np.sinh(np.linspace(-2, 2, 7))  # in units of the mean deviation

_NO_NOISE = FactorDynamics(np.ones((1, 1)), np.ones(1))


class DayPrices(NamedTuple):
    """Prices `shift + scale · state`, for a state that begins at `start`."""

    shift: Floats
    scale: Floats
    start: list[float]
    factors: FactorDynamics

    @classmethod
    def of(cls, model: FittedModel, noise: bool = True) -> "DayPrices":
        """Those of a fit, with its noise or without."""
        factors = model.factors if noise else model.factors.certain
        return cls(model.shift, model.scale, model.start, factors)

    @classmethod
    def certain(cls, prices: Floats) -> "DayPrices":
        """Those that are known."""
        return cls(prices, np.ones(1), [0.0], _NO_NOISE)


class DayProblem:
    """An asset at some prices. The last three arguments are those of the core's decisions."""

    def __init__(
        self,
        asset: core.Asset,
        prices: DayPrices,
        levels: int,
        terminal_price: float | None,
        pinned: bool,
    ) -> None:
        shift, scale, start, factors = self._prices = prices
        model = core.PriceModel(factors.native, np.array(start), shift, scale)
        self.decisions = core.BatteryDecisions(
            asset, model, len(shift), levels, terminal_price, pinned
        )

    def solved(self) -> tuple[core.BatteryDecisions, _core.Solution]:
        """The decisions, and their solution."""
        return self.decisions, _core.Solution.solve(*self._on_its_grid(), 0, 1, None)

    def rule(self, deferred: bool) -> operation.Rule:
        """Its policy. If `deferred`, it is solved when the first flow is wanted."""
        if deferred:
            return operation.solving_rule(self.decisions, *self._on_its_grid())
        return operation.policy_rule(*self.solved())

    def _on_its_grid(self) -> tuple[_core.Problem, _core.Lattice]:
        _, scale, start, factors = self._prices
        axes, directions = [_AXIS], factors.loading.tolist()
        if len(start) == 2:
            axes.append(((scale[:, 0].mean() or 1) * _OFFSET_AXIS).tolist())
            directions = [directions[0], 0, directions[1], 1]
        problem = _core.Problem(factors.native, self.decisions, start, 1.0)
        return problem, _core.Lattice(axes, directions)

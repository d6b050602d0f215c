"""A battery at known prices as a mixed-integer program, written apart from the package's code."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


class Program:
    """A maximisation whose variables and constraints come in blocks of one a step."""

    def __init__(self, steps):
        self.steps, self.columns, self.rows = steps, [], []

    def each(self, value):
        return np.broadcast_to(np.asarray(value, float), self.steps)

    def variable(self, low=0.0, high=np.inf, gain=0.0, whole=0):
        self.columns.append([self.each(value) for value in (low, high, gain, whole)])
        return np.arange(self.steps) + self.steps * (len(self.columns) - 1)

    def constrain(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, self.each(low), self.each(high)))

    def solve(self, gap):
        low, high, gain, whole = np.concatenate(self.columns, axis=1)
        entries = [
            (self.each(weight), np.arange(self.steps) + self.steps * block, variable)
            for block, (terms, _, _) in enumerate(self.rows)
            for weight, variable in terms
        ]
        weights, rows, columns = (np.concatenate(part) for part in zip(*entries, strict=True))
        places = np.array([rows, columns], np.int32)  # `milp` takes no wider ones before SciPy 1.15
        matrix = sparse.csr_array((weights, places), shape=(self.steps * len(self.rows), len(low)))
        sides = (np.concatenate([row[side] for row in self.rows]) for side in (1, 2))
        result = milp(
            -gain,
            constraints=LinearConstraint(matrix, *sides),
            bounds=Bounds(low, high),
            integrality=whole,
            options={"mip_rel_gap": gap},
        )
        assert result.success, result.message
        return -result.fun

    def function(self, of, xs, ys, gain=0.0):
        """A variable that equals the broken line through (xs, ys) at `of`, whatever its shape."""
        parts = [self.variable(0, 1) for _ in xs[1:]]
        for first, second in pairwise(parts):
            used_up = self.variable(0, 1, whole=1)
            self.constrain([(1, first), (-1, used_up)], low=0)
            self.constrain([(1, used_up), (-1, second)], low=0)
        value = self.variable(-np.inf, gain=gain)
        for variable, points in ((of, xs), (value, ys)):
            terms = zip(-np.diff(points), parts, strict=True)
            self.constrain([(1, variable), *terms], points[0], points[0])
        return value


def best_profit(battery, prices, hours=1.0, level=None, site=None, terminal_price=0.0, gap=1e-9):
    """The most that can be earned, with `terminal_price` for each MWh left above the minimum."""
    b, steps = battery, len(prices)
    program = Program(steps)
    constrain, variable = program.constrain, program.variable

    def term(name, default):
        value = getattr(site, name, None)
        return program.each(default if value is None else value)

    traded = ~np.isnan(prices)
    price = np.nan_to_num(prices)
    last = np.arange(steps) == steps - 1
    usable = term("availability", 1) * traded
    most_in = usable * (b.charge_power if b.power is None else b.power)
    most_out = usable * (b.discharge_power if b.power is None else b.power)
    buy, sell = price + term("import_fee", 0), price - term("export_fee", 0)

    after = variable(b.min_level, b.capacity, gain=terminal_price * last)
    start = b.min_level if level is None else level
    before = np.concatenate([variable(start, start)[:1], after[:-1]])
    if site is None:
        charge = variable(0, most_in, gain=-hours * price)
        discharge = variable(0, most_out, gain=hours * (price - b.wear_cost))
    else:
        charge = variable(0, most_in)
        discharge = variable(0, most_out, gain=-hours * b.wear_cost)
        bought = variable(0, np.where(traded, term("import_limit", np.inf), 0), gain=-hours * buy)
        sold = variable(0, np.where(traded, term("export_limit", np.inf), 0), gain=hours * sell)
        plant = variable(0, term("generation", 0))
        constrain([(1, bought), (1, plant), (1, discharge), (-1, sold), (-1, charge)], 0, 0)
        short = variable(gain=-term("shortfall_price", 0))
        constrain([(1, short), (1, after)], low=term("target_level", 0))

    # Without a site, doing both at once pays only where burning energy earns more than its wear.
    trip = b.charge_efficiency * b.discharge_efficiency
    tempted = site is not None or price * (trip - 1) > b.wear_cost * trip
    if np.any(tempted):
        charging = variable(0, 1, whole=tempted)
        constrain([(1, charge), (-most_in, charging)], high=np.where(tempted, 0, np.inf))
        constrain([(1, discharge), (most_out, charging)], high=np.where(tempted, most_out, np.inf))

    retention = (1 - b.self_discharge) ** hours
    kept = (retention, before)
    if retention < 1 and b.min_level > 0:
        xs = np.array([b.min_level, min(b.min_level / retention, b.capacity), b.capacity])
        kept = (1, program.function(before, xs, np.maximum(b.min_level, retention * xs)))
    into, out = hours * b.charge_efficiency, hours / b.discharge_efficiency
    constrain([kept, (into, charge), (-out, discharge), (-1, after)], 0, 0)

    tapers = (b.charge_taper, charge, most_in), (b.discharge_taper, discharge, most_out)
    for taper, flow, most in tapers:
        if taper is not None:
            xs = np.unique([0, *taper[:, 0], 1])
            share = program.function(before, xs * b.capacity, np.interp(xs, *taper.T))
            constrain([(1, flow), (-most, share)], high=0)

    if deep := b.deep_discharge:  # convex, so it is the highest of its tangents
        cost = variable(gain=-hours)
        for share in np.linspace(0, 1, 200) ** 2:
            value = deep.cost / (1 + deep.steepness * share)
            slope = -value * deep.steepness / (1 + deep.steepness * share)
            constrain([(1, cost), (-slope / b.capacity, before)], low=value - slope * share)

    if b.max_cycles is not None:
        allowed = b.max_cycles * b.capacity * steps * hours / 8760
        drawn = variable(0, allowed)
        earlier = np.concatenate([variable(0, 0)[:1], drawn[:-1]])
        constrain([(1, drawn), (-1, earlier), (-out, discharge)], 0, 0)

    return program.solve(gap) - terminal_price * b.min_level

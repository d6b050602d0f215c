"""Random batteries with each real limit, and an audit of schedules from first principles."""

import numpy as np

import storvex as sx

LIMITS = (
    "none",
    "fees",
    "availability",
    "taper",
    "self_discharge",
    "min_level",
    "target",
    "connection",
    "plant",
    "deep_discharge",
)


def random_case(seed, limits, steps=24):
    """A battery with losses, its site, prices that often go below 0, and the hours of a step."""
    rng = np.random.default_rng(seed)
    hours = rng.choice([0.25, 0.5, 1.0, 2.0])
    capacity = rng.uniform(1, 5)
    power = capacity / hours / rng.uniform(0.8, 6)
    wave = np.sin(np.arange(steps) / 2 + rng.uniform(0, 6))
    prices = 30 + 60 * wave + 25 * rng.normal(size=steps)
    battery = {
        "charge_power": power,
        "discharge_power": power * rng.uniform(0.6, 1.4),
        "charge_efficiency": rng.uniform(0.75, 1),
        "discharge_efficiency": rng.uniform(0.75, 1),
        "wear_cost": rng.choice([0.0, 5.0]),
    }
    site = {}
    if "fees" in limits:
        site.update(import_fee=rng.uniform(3, 15, steps), export_fee=rng.uniform(-3, 6))
    if "availability" in limits:
        site.update(availability=rng.choice([0, 0.37, 1, 1], steps))
    if "taper" in limits:
        battery.update(
            charge_taper=[(rng.uniform(0.3, 0.7), 1), (rng.uniform(0.8, 1), rng.uniform(0, 0.4))],
            discharge_taper=[(0, rng.uniform(0, 0.4)), (rng.uniform(0.2, 0.7), 1)],
        )
    if "self_discharge" in limits:
        battery.update(self_discharge=rng.uniform(0.001, 0.04))
    if "min_level" in limits:
        battery.update(min_level=capacity * rng.uniform(0.05, 0.3))
    if "target" in limits:
        target = np.zeros(steps)
        target[[steps // 2, -1]] = capacity * rng.uniform(0.4, 1, 2)
        site.update(target_level=target, shortfall_price=rng.choice([20, 300]))
    if "connection" in limits:
        site.update(import_limit=power * rng.uniform(0, 0.9), export_limit=power * 0.7)
    if "plant" in limits:
        site.update(generation=power * np.maximum(0, rng.uniform(-0.5, 1.5, steps)))
    if "deep_discharge" in limits:
        battery.update(deep_discharge=sx.DeepDischarge(10 * capacity / hours, 15))
    return sx.Battery(capacity, **battery), sx.Site(**site) if site else None, prices, hours


def audit(schedule, battery, prices, hours=1.0, level=None, site=None):
    """Assert that every limit is kept, and that energy and cash balance in every step."""
    b, s, site = battery, schedule, site or sx.Site()
    before = np.concatenate([[b.min_level if level is None else level], s.level[:-1]])

    assert (s.level >= b.min_level).all()
    assert (s.level <= b.capacity).all()
    assert (np.minimum(s.charge, s.discharge) == 0).all()
    sides = (
        (s.charge, b.charge_power, b.charge_taper),
        (s.discharge, b.discharge_power, b.discharge_taper),
    )
    for flow, power, taper in sides:
        limit = site.availability * (b.power if power is None else power)
        assert (flow <= limit).all()
        if taper is not None:
            assert (flow <= limit * np.interp(before / b.capacity, *taper.T) + 1e-12).all()
    assert ((s.curtailment >= 0) & (s.curtailment <= site.generation)).all()
    export = site.generation - s.curtailment + s.discharge - s.charge
    assert site.export_limit is None or (export <= site.export_limit + 1e-12).all()
    assert site.import_limit is None or (-export <= site.import_limit + 1e-12).all()

    kept = np.maximum(b.min_level, before * (1 - b.self_discharge) ** hours)
    stored = hours * (s.charge * b.charge_efficiency - s.discharge / b.discharge_efficiency)
    np.testing.assert_allclose(s.level, kept + stored, rtol=0, atol=1e-12 * b.capacity)

    gap = np.isnan(prices)
    assert not (s.charge + s.discharge)[gap].any()
    fees = np.where(export > 0, site.export_fee * export, -site.import_fee * export)
    cash = np.where(gap, 0, hours * (prices * export - fees - b.wear_cost * s.discharge))
    if deep := b.deep_discharge:
        cash -= hours * deep.cost / (1 + deep.steepness * before / b.capacity)
    if site.target_level is not None:
        cash -= site.shortfall_price * np.maximum(0, site.target_level - s.level)
    np.testing.assert_allclose(s.cash, cash, rtol=1e-10, atol=1e-9)

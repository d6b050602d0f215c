"""Faults that users of other battery tools report, for the policy and for perfect foresight."""

import numpy as np
import pytest

import storvex as sx


def by_policy(battery, prices, hours=1.0, level=None, site=None):
    model = sx.PriceModel(prices, step_hours=hours)
    problem = sx.bess_problem(battery, model, site=site, terminal_price=0)
    return sx.Dispatcher(sx.solve(problem)).run(prices, level)


def by_foresight(battery, prices, hours=1.0, level=None, site=None):
    return sx.perfect_foresight(battery, prices, step_hours=hours, level=level, site=site)


@pytest.fixture(params=[by_policy, by_foresight])
def run(request):
    return request.param


def test_negative_prices_do_not_charge_and_discharge_at_once(run):
    battery = sx.Battery(1, 5, charge_efficiency=0.5, discharge_efficiency=0.5)
    assert run(battery, [-100], level=1).profit == 0
    # Given two steps, it pays 50 to make room and is paid 200 to fill it.
    schedule = run(battery, [-100, -100], level=1)
    assert (schedule.discharge.tolist(), schedule.charge.tolist()) == ([0.5, 0], [0, 2])


def test_a_price_model_may_be_negative_throughout():
    model = sx.PriceModel([-90, -20] * 4, factor=sx.AR1(0, 0.5, 1))
    problem = sx.bess_problem(sx.Battery(1, 1), model, terminal_price=0)
    # Three round trips earn 70 each, and the last charge 90.
    assert sx.solve(problem).values[0] == pytest.approx(300, abs=1e-6)


def test_power_is_not_scaled_by_efficiency(run):
    battery = sx.Battery(10, 1, charge_efficiency=0.83, discharge_efficiency=0.71)
    schedule = run(battery, [-5, 1, 500], level=1)
    assert schedule.charge[0] == schedule.discharge[2] == 1
    assert schedule.level[0] == pytest.approx(1.83)


def test_there_is_no_hidden_loss(run):
    assert run(sx.Battery(1, 1), [100, 100.01]).profit == pytest.approx(0.01)


def test_wear_is_paid_on_delivery_and_never_earned(run):
    battery = sx.Battery(1, 1, wear_cost=30)
    assert not run(battery, [0, 29]).charge.any()
    assert run(battery, [0, 31]).cash.tolist() == [0, 1]


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_megawatts_are_not_taken_for_megawatt_hours(run, minutes):
    schedule = run(sx.Battery(5, 2), np.repeat([10, 50], 60 // minutes), minutes / 60)
    assert schedule.charge.max() == pytest.approx(2)
    assert schedule.level.max() == pytest.approx(2)
    assert schedule.profit == pytest.approx(80)


@pytest.mark.parametrize("level", [0.0, 0.999, 4.001, -1])
def test_a_level_out_of_range_is_refused(run, level):
    with pytest.raises(ValueError, match=f"level must be from 1 to 4 MWh, got {level}"):
        run(sx.Battery(4, 1, min_level=1), [1, 2], level=level)


def test_there_is_no_hidden_end_condition(run):
    assert run(sx.Battery(9, 1), [5, 6], level=9).level.tolist() == [8, 7]
    assert run(sx.Battery(9, 1), [-5, -6]).level.tolist() == [1, 2]


def test_a_target_out_of_reach_is_paid_for(run):
    site = sx.Site(target_level=[0, 9], shortfall_price=100)
    assert run(sx.Battery(9, 1), [5, 6], site=site).cash.tolist() == [-5, -6 - 700]


def test_self_discharge_in_an_outage_is_not_infeasible(run):
    battery = sx.Battery(4, 1, min_level=1, self_discharge=0.5)
    schedule = run(battery, [5, 5, 5], level=3, site=sx.Site(availability=0))
    assert schedule.level.tolist() == [1.5, 1, 1]

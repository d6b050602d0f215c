"""Drivers and forecasts: what is learnt from them, and that it comes from the past alone."""

import numpy as np
import pandas as pd
import pytest

import storvex as sx
from made_prices import noise, shape, times
from storvex.forecasting.calendar import Calendar
from storvex.forecasting.forecaster import Forecaster
from storvex.support.series import regular

INDEX = times(61)
STEPS = len(INDEX)
DRIVERS = pd.DataFrame(
    {"load": 5e4 + noise(STEPS, 0.9, 2e3, seed=1), "wind": 10 + noise(STEPS, 0.95, 2, seed=2)},
    INDEX,
)
MEAN = shape(INDEX) + 0.002 * DRIVERS["load"] - 3 * DRIVERS["wind"]
PRICES = MEAN + noise(STEPS, 0, 1, seed=3)
HISTORY = PRICES.iloc[:-24]


def error(model, truth=MEAN):
    return np.abs(model.expected()[:24] - truth.iloc[-24:]).mean()


def test_drivers_explain_the_prices_that_they_move():
    driven, alone = sx.fit_prices(HISTORY, 24, drivers=DRIVERS), sx.fit_prices(HISTORY, 24)
    assert error(driven) < error(alone) / 3
    assert driven.simulate(200).std(axis=0).mean() < alone.simulate(200).std(axis=0).mean() / 2


def test_drivers_have_no_unit():
    other = sx.fit_prices(HISTORY, 24, drivers=DRIVERS * [1e-3, -50] + 7).expected()
    np.testing.assert_allclose(other, sx.fit_prices(HISTORY, 24, drivers=DRIVERS).expected(), 1e-5)


def test_a_constant_or_repeated_driver_adds_nothing():
    padded = DRIVERS.assign(flat=1 / 3, again=DRIVERS["wind"])
    expected = sx.fit_prices(HISTORY, 24, drivers=DRIVERS).expected()
    np.testing.assert_allclose(
        sx.fit_prices(HISTORY, 24, drivers=padded).expected(), expected, atol=1
    )


def test_useless_drivers_cost_next_to_nothing():
    def loss(seed):
        prices = shape(INDEX) + noise(STEPS, 0.94, 7, seed)
        junk = pd.DataFrame({i: noise(STEPS, 0.9, 1, seed + i) for i in (100, 200)}, INDEX)
        study = sx.Battery(2, 1), prices, None, "2024-01-15", "day-ahead"
        return (
            sx.backtest(*study).capture
            - sx.backtest(*study, published="11:00", drivers=junk).capture
        )

    # Over six weeks a single difference is mostly chance, by a point or two either way.
    assert np.mean([loss(seed) for seed in range(8)]) < 0.01


def test_the_name_says_how_far_drivers_reach():
    assert sx.fit_prices(HISTORY, "2D", drivers=DRIVERS).name.endswith("with drivers of 24 steps")


@pytest.mark.parametrize(
    ("drivers", "message"),
    [
        (DRIVERS.to_numpy(), "drivers must be a pandas DataFrame"),
        (DRIVERS[[]], "without columns"),
        (DRIVERS.assign(note="calm"), r"drivers\['note'\] must hold numbers"),
        (DRIVERS.iloc[-30:], "6 hours of the history"),
        (DRIVERS.iloc[:-24], "no row with all its columns from 2024-03-01"),
    ],
)
def test_drivers_that_cannot_be_used_are_refused(drivers, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sx.fit_prices(HISTORY, 24, drivers=drivers)


def test_a_forecast_that_is_too_high_throughout_keeps_its_weight():
    assert error(sx.fit_prices(HISTORY, 24, MEAN + 40)) < 2


def test_prices_do_not_jump_back_to_the_profile_where_a_forecast_ends():
    truth = shape(INDEX) + noise(STEPS, 0.98, 4)
    truth.iloc[-24:] += 100
    expected = sx.fit_prices(truth.iloc[:-24], 30, truth).expected()
    assert expected[24] == pytest.approx(expected[23], abs=30)


def test_after_a_nearly_exact_forecast_the_noise_lasts_as_it_does_without_one():
    assert sx.fit_prices(HISTORY, "7D", MEAN).factor.phi == sx.fit_prices(HISTORY).factor.phi > 0.8
    assert sx.fit_prices(HISTORY, "1D", MEAN).factor.phi < 0.3


def test_a_fit_is_the_same_in_any_batches_and_whatever_comes_later():
    axis, prices = regular("prices", PRICES + noise(STEPS, 0.5, 9, seed=4, tails=True))
    calendar, edges = Calendar(axis, 0, STEPS), np.arange(0, STEPS + 1, 24)
    forecast, drivers = (MEAN + noise(STEPS, 0.5, 5, 5)).to_numpy(), DRIVERS.to_numpy().copy()
    drivers[300:340, 1] = np.nan

    def fit(first, last, memory=()):
        part = slice(edges[first], edges[last])
        series = prices[part], forecast[part], "auto", memory
        return Forecaster(calendar, edges[first : last + 1], *series, drivers=drivers[part])

    def paths(forecaster, edge):
        day = slice(edges[40], edges[41])
        model = forecaster.model(
            edge, calendar, day.start, day.stop, forecast[day], drivers=drivers[day]
        )
        return *model.tracker.signals(prices[day]), model.price_model(axis).simulate(2)

    pieces = fit(18, 40, fit(17, 18, fit(0, 17).memory).memory)
    np.testing.assert_equal(paths(pieces, 22), paths(fit(0, 61), 40))


@pytest.mark.parametrize("name", ["auto", "two-factor-normal"])
def test_a_longer_model_serves_for_fewer_steps_only_where_it_is_the_same(name):
    axis, prices = regular("prices", PRICES)
    calendar, now = Calendar(axis, 0, STEPS), STEPS - 96
    forecast = MEAN.to_numpy().copy()
    forecast[now + 10 : now + 20] = forecast[now + 30 :] = np.nan
    fit = Forecaster(calendar, np.arange(0, now + 1, 24), prices[:now], forecast[:now], name)

    def model(steps):
        return fit.model(now // 24, calendar, now, now + steps, forecast[now : now + steps])

    def parts(one):
        return one.shift, one.scale, one.start, one.expected(), *one.expectation

    for steps in (30, 47, 96):
        np.testing.assert_equal(parts(model(96).shortened(steps)), parts(model(steps)))
    assert not np.array_equal(model(96).shift[:15], model(15).shift)
    assert model(96).shortened(15) is model(47).shortened(48) is None


def test_a_schedule_doubts_the_next_day_unless_the_battery_is_slow():
    axis, prices = regular("prices", HISTORY)
    calendar, now = Calendar(axis, 0, STEPS + 24), len(HISTORY)
    forecaster = Forecaster(calendar, np.arange(0, now + 1, 24), prices, None, "auto")
    model = forecaster.model(60, calendar, now, now + 36, None)
    fast, slow = (model.planning_prices(24, hours) for hours in (2, 12))
    np.testing.assert_array_equal(fast[:24], slow[:24])
    assert (fast[24:] < slow[24:]).all()
    np.testing.assert_array_equal(slow, model.planning_prices(36, 2))

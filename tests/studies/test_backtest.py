import dataclasses
import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import storvex as sx
from made_prices import noise, noisy, shape, times
from storvex.forecasting.forecaster import MODELS
from storvex.operation import policies
from storvex.operation.timetable import TIMINGS
from storvex.operation.trader import Trader
from storvex.studies.backtesting.history import prepare_history

BATTERY = sx.Battery(2, 1, charge_efficiency=0.95, discharge_efficiency=0.9, wear_cost=3)
PRICES = noisy(14)
every_timing = pytest.mark.parametrize("timing", TIMINGS)


@every_timing
@pytest.mark.parametrize(("step", "first"), [("1h", "2024-03-26"), ("15min", "2024-10-22")])
def test_energy_and_cash_balance_in_every_interval(timing, step, first):
    """With all the real limits at once, negative prices, a gap and a change of the clock."""
    prices = noisy(8, step, first=first) - 40
    prices.iloc[-40:-35] = np.nan
    index, hours = prices.index, pd.Timedelta(step) / pd.Timedelta("1h")
    sun = pd.Series(np.maximum(0, -1.5 * np.cos(2 * np.pi * index.hour / 24)), index)
    usable = pd.Series(np.where(index.day_of_week == 0, 0.4, 1), index)
    target = pd.Series(np.where(index.hour == 7, 1.5, 0), index)
    site = sx.Site(
        import_fee=4,
        export_fee=1,
        import_limit=0.8,
        export_limit=1.2,
        generation=sun,
        availability=usable,
        target_level=target,
        shortfall_price=15,
    )
    battery = dataclasses.replace(
        BATTERY,
        min_level=0.2,
        self_discharge=0.002,
        charge_taper=[(0.5, 1), (1, 0.5)],
        deep_discharge=sx.DeepDischarge(2, 10),
    )
    result = sx.backtest(battery, prices, timing=timing, site=site, level=1.0)
    s = result.schedule
    before = s.level.shift(fill_value=1.0)
    kept = np.maximum(0.2, before * 0.998**hours)
    np.testing.assert_allclose(s.level, kept + hours * (0.95 * s.charge - s.discharge / 0.9))

    export = sun[s.index] - s.curtailment + s.discharge - s.charge
    trade = export * s.price - 4 * (-export).clip(lower=0) - export.clip(lower=0) - 3 * s.discharge
    costs = 2 * hours / (1 + 10 * before / 2) + 15 * (target[s.index] - s.level).clip(lower=0)
    np.testing.assert_allclose(s.cash, hours * trade.fillna(0) - costs, atol=1e-9)

    tiny = 1e-12
    assert s.level.between(0.2, 2).all()
    assert export.between(-0.8 - tiny, 1.2 + tiny).all()
    assert (s.charge <= usable[s.index] * np.interp(before, [1, 2], [1, 0.5]) + tiny).all()
    assert (s.discharge <= usable[s.index] + tiny).all()
    assert (s.charge * s.discharge == 0).all()
    assert result.benchmarks["without_battery"].sum() < result.profit + costs.sum()
    if timing == "known":  # both follow the cost of deep discharge to 1e-4 of itself
        assert result.profit == pytest.approx(result.perfect_foresight, abs=1e-4 * costs.sum())
    else:
        assert max(result.profit, result.deterministic) < result.perfect_foresight


@every_timing
@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
def test_a_repeating_day_is_traded_perfectly(timing, step):
    """Power is in MW at the connection whatever the step, and no efficiency is hidden."""
    index = times(7, step)
    prices = pd.Series(np.select([index.hour < 6, index.hour // 3 == 6], [10.0, 90.0], 50), index)
    result = sx.backtest(sx.Battery(2, 1), prices, start="2024-01-04", timing=timing)
    assert result.perfect_foresight == pytest.approx(4 * 2 * (90 - 10))
    assert result.profit == pytest.approx(4 * 2 * (90 - 10), rel=0.03 * (step != "1h") + 1e-9)
    assert result.schedule.discharge.max() == pytest.approx(1)


@every_timing
def test_negative_prices_never_pay_for_charging_and_discharging_at_once(timing):
    battery = sx.Battery(1, 1, charge_efficiency=0.8, discharge_efficiency=0.8)
    s = sx.backtest(battery, PRICES - 1000, timing=timing).schedule
    assert (s.charge * s.discharge == 0).all()
    assert s.cash.sum() > 0
    assert s.charge.max() == pytest.approx(1)  # not 0.8, nor 1.25


@every_timing
def test_a_wear_cost_does_not_pay_for_charging(timing):
    result = sx.backtest(sx.Battery(2, 1, wear_cost=30), pd.Series(20.0, times(6)), timing=timing)
    assert not result.schedule[["charge", "discharge", "cash"]].to_numpy().any()
    assert np.isnan(result.capture)


@every_timing
def test_there_is_no_hidden_end_condition(timing):
    """Energy left is worth nothing, so a full battery sells out at any price above 0."""
    prices = pd.Series(20.0, times(5))
    result = sx.backtest(BATTERY, prices, timing=timing, level=2)
    assert result.schedule.level.iloc[-1] == 0
    assert result.profit == pytest.approx(2 * 0.9 * (20 - 3))
    assert result.capture == pytest.approx(1)


@pytest.mark.parametrize("model", MODELS)
def test_prices_far_off_the_grid_are_traded(model):
    prices = PRICES.copy()
    prices.iloc[[-30, -29]] = -1e6, 1e6
    s = sx.backtest(sx.Battery(100, 1), prices, model=model, level=50).schedule
    assert (s.charge.iloc[-30], s.discharge.iloc[-29]) == (1, 1)


def test_the_policy_earns_about_what_the_true_model_would():
    index = times(120)
    prices = shape(index) + noise(len(index), 0.6, 20)
    result = sx.backtest(BATTERY, prices, start=index[720])
    truth = sx.PriceModel(shape(index[720:]), factor=sx.AR1(0, 0.6, 20))
    best = sx.Dispatcher(sx.solve(sx.bess_problem(BATTERY, truth))).run(prices.iloc[720:])
    assert result.profit == pytest.approx(best.profit, rel=0.04)
    lagged, fixed = (sx.backtest(BATTERY, prices, None, index[720], one) for one in TIMINGS[1:3])
    assert result.profit > lagged.profit > fixed.profit


def test_following_the_offset_comes_close_to_a_fit_in_every_interval():
    """Prices wander far from day to day, so a model that is hours old has the wrong level."""
    index = times(30)
    prices = pd.Series(500 + noise(720, 0.995, 10) + noise(720, 0, 20, seed=1), index)
    battery, first = sx.Battery(2, 1), 720 - 168
    level = profit = 0.0
    for t in range(first, 720):
        model = sx.fit_prices(prices.iloc[:t], min(24, 720 - t))
        problem = sx.bess_problem(battery, model, terminal_price=0 if t > 696 else None)
        decision = sx.Dispatcher(sx.solve(problem, 33)).decide(0, level, prices.iloc[t])
        level, profit = decision.level, profit + decision.cash
    assert sx.backtest(battery, prices, start=index[first]).profit == pytest.approx(profit, rel=0.1)


def test_a_forecast_is_used():
    index = times(20)
    forecast = shape(index) + noise(len(index), 0.3, 30)
    prices = forecast + noise(len(index), 0, 1, seed=1)
    for timing in TIMINGS[:3]:
        assert (
            sx.backtest(BATTERY, prices, forecast, None, timing, published="11:00").capture > 0.98
        )
        assert sx.backtest(BATTERY, prices, None, None, timing).capture < 0.9


def test_both_ways_of_replanning_agree(monkeypatch):
    prices = noisy(60, "15min")
    by_solve = sx.backtest(BATTERY, prices).deterministic
    monkeypatch.setattr(policies, "_LONGEST_REPLAN", 10**6)
    assert by_solve == pytest.approx(sx.backtest(BATTERY, prices).deterministic, rel=0.01)


@pytest.mark.parametrize("timing", ["live", "lagged", "known"])
@pytest.mark.parametrize("step", ["1h", "15min"])
def test_days_that_are_made_ahead_are_those_made_one_by_one(timing, step):
    prices = noisy(40, step) - 40
    prices.iloc[700:730] = np.nan
    history = prepare_history(prices, timing=timing, site=sx.Site(load=0.3, import_fee=4))
    for replanning in (False, True):
        ahead = history.trader(BATTERY, replanning)
        in_turn = Trader(policies.PolicyMaker(BATTERY, history.fits), replanning)
        assert (ahead.maker.defers, in_turn.maker.defers) == (True, False)
        one, other = (history.walk(trader, 0.5) for trader in (ahead, in_turn))
        np.testing.assert_equal(vars(one.schedule), vars(other.schedule))
        np.testing.assert_equal(one.assumed, other.assumed)


def test_a_slow_store_looks_far_enough_ahead():
    index = times(56)
    prices = pd.Series(np.where(index.day_of_week < 5, 80.0, 20.0), index)
    assert sx.backtest(sx.Battery(48, 1, wear_cost=5), prices, start="2024-01-29").capture > 0.95


@every_timing
def test_the_battery_idles_in_gaps_and_they_are_reported(timing):
    prices = PRICES.copy()
    prices.iloc[np.r_[5, 100:103, 150:200, -1]] = np.nan
    result = sx.backtest(BATTERY, prices, timing=timing)
    idle = result.schedule[result.schedule.price.isna()]
    assert not idle[["charge", "discharge", "cash"]].to_numpy().any()
    assert list(result.gaps.start) == list(prices.index[[100, 150, -1]])
    assert list(result.gaps.hours) == [3, 50, 1]
    assert result.gaps.end[0] == prices.index[103]
    assert "idle in gaps" in repr(result)
    assert result.profit > 0


@every_timing
@pytest.mark.parametrize("cap", [0, 100, 250])
def test_a_cap_on_cycles_is_kept_and_spent_well(timing, cap):
    prices = noisy(75)
    free = sx.backtest(BATTERY, prices, start="2024-01-15", timing=timing)
    capped = sx.backtest(
        dataclasses.replace(BATTERY, max_cycles=cap), prices, None, "2024-01-15", timing
    )
    allowed = cap * 61 / 365
    assert 0.9 * allowed <= capped.cycles <= allowed < free.cycles
    # The cap is spread over the months, and the cycles that it leaves are the better ones.
    assert capped.monthly.cycles["2024-02"] == pytest.approx(cap * 29 / 365, rel=0.35)
    if timing != "day-ahead":  # a day ahead, these days all look alike
        assert capped.profit >= free.profit * capped.cycles / free.cycles
    assert capped.profit <= capped.perfect_foresight


def test_a_cap_holds_in_the_first_year_although_the_second_is_poor():
    prices = noisy(740, "4h", tz="UTC")
    prices *= np.where(np.arange(len(prices)) < 6 * 375, np.linspace(1, 9, len(prices)), 0.01)
    result = sx.backtest(dataclasses.replace(BATTERY, max_cycles=50), prices, start="2024-01-10")
    assert 49 < result.schedule.discharge.iloc[: 6 * 365].sum() * 4 / 0.9 / 2 <= 50


def test_the_result_adds_up_and_survives_a_round_trip(tmp_path):
    prices = noisy(40, first="2024-10-01")
    result = sx.backtest(BATTERY, prices)
    s, monthly = result.schedule, result.monthly
    assert list(s.columns) == ["price", "charge", "discharge", "level", "cash"]
    assert s.index[0] == pd.Timestamp("2024-10-04", tz="Europe/Berlin")
    assert len(s.loc["2024-10-27"]) == 25
    assert result.perfect_foresight == pytest.approx(sx.perfect_foresight(BATTERY, s.price).profit)
    assert result.capture == result.profit / result.perfect_foresight
    assert result.cycles == pytest.approx(s.discharge.sum() / 0.9 / 2)
    assert monthly.profit["2024-11"] == pytest.approx(s.cash["2024-11":].sum())
    for name in ("profit", "perfect_foresight", "deterministic", "cycles"):
        assert monthly[name].sum() == pytest.approx(getattr(result, name))
    assert result.gaps.empty
    assert f"{result.capture:.1%}" in repr(result)

    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).schedule, s)
    s.to_csv(tmp_path / "schedule.csv")
    back = sx.read_prices(tmp_path / "schedule.csv", column="cash")
    assert list(back.index) == list(s.index)
    assert back.sum() == pytest.approx(result.profit)


@pytest.mark.parametrize(
    "start",
    ["2024-01-08", "2024-01-07T23:00Z", "2024-01-07 23:30", datetime.date(2024, 1, 8),
     np.datetime64("2024-01-08"), pd.Timestamp("2024-01-08 08:00", tz="Asia/Tokyo")],
)  # fmt: skip
def test_ways_to_give_the_start(start):
    assert sx.backtest(BATTERY, PRICES, start=start).schedule.index[0] == PRICES.index[168]


@every_timing
@pytest.mark.parametrize(
    ("days", "step", "tz"),
    [(4, "1h", None), (4, "7min", "UTC"), (40, "1D", "UTC"), (9, "4h", "Asia/Kolkata")],
)
def test_short_files_and_unusual_steps(timing, days, step, tz):
    prices = noisy(days, step, first="2024-01-01 13:00", tz=tz)
    result = sx.backtest(BATTERY, prices, timing=timing)
    assert result.schedule.index[-1] == prices.index[-1]
    assert result.profit <= result.perfect_foresight + 1e-9


@pytest.mark.parametrize("cap", [None, 200])
def test_threads_change_nothing_and_progress_is_reported(cap):
    battery, prices, shares = dataclasses.replace(BATTERY, max_cycles=cap), noisy(40, "15min"), []
    one = sx.backtest(battery, prices, threads=1)
    three = sx.backtest(battery, prices, threads=3, progress=shares.append)
    pd.testing.assert_frame_equal(one.schedule, three.schedule, check_exact=True)
    pd.testing.assert_frame_equal(one.benchmarks, three.benchmarks, check_exact=True)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1], len(shares) > 30) == (0, 1, True)


def test_an_interruption_comes_back_as_itself():
    def stop(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sx.backtest(BATTERY, noisy(40, "15min"), threads=2, progress=stop)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"level": 2.5}, "level must be from 0 to 2 MWh, got 2.5"),
        ({"prices": PRICES.iloc[:60]}, "has 2.5 days of values, and a backtest needs 4 days"),
        ({"prices": PRICES * np.nan}, "a backtest needs 4 days"),
        ({"prices": PRICES.where(PRICES.index < "2024-01-08"), "start": "2024-01-09"}, "no value"),
        ({"start": "2024-01-02"}, "start must be from 2024-01-03 14:00.*needs 2 days"),
        ({"start": "2025-01-01"}, "start must be from .* to 2024-01-14 23:00"),
        ({"start": "someday"}, "start must be a date"),
        ({"start": 100}, "start must be a date"),
        ({"start": "01/08/2024"}, "start must have the year first"),
        ({"prices": PRICES.tz_localize(None), "start": "2024-01-08T00:00Z"}, "no time zone"),
        ({"timing": "realtime"}, "timing must be one of 'live', 'lagged', 'day-ahead'"),
        ({"published": "25:00"}, "published must be a time of day"),
        ({"forecast": PRICES.iloc[:48]}, "forecast has no value from"),
        (
            {"site": sx.Site(availability=np.ones(100))},
            "availability has no value at 2024-01-05 04:00",
        ),
        ({"demand": PRICES}, "belong to a retailer"),
        ({"retailer": sx.Retailer([0], 1, 50, 5)}, "needs demand"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sx.backtest(**{"battery": BATTERY, "prices": PRICES} | arguments)


JUNK = [
    *(None, True, -1, 0, 2**70, 1e308, np.nan, "", "NaT", "0001-01-01", "9999-12-31", b"7D", 1j),
    *([], [1.0], (PRICES,), {}, object(), np.ones((2, 2)), BATTERY),
    *(pd.NaT, np.timedelta64("NaT", "s")),
    *(
        PRICES.iloc[:1],
        PRICES.iloc[:2],
        PRICES > 50,
        PRICES * np.nan,
        PRICES * 1e300,
        PRICES * 1e-300,
    ),
    *(PRICES.astype(object), PRICES.astype("Float32"), PRICES.to_frame(), PRICES.shift(freq="7s")),
]


@pytest.mark.parametrize("call", ["backtest", "fit_prices"])
def test_malformed_arguments_are_refused_by_name_or_do_no_harm(call):
    good = {"history": PRICES.iloc[:96], "horizon": 5, "forecast": noisy(20), "model": "auto"}
    if call == "backtest":
        good = {"battery": BATTERY, "prices": PRICES.iloc[:96], "timing": "live", "model": "auto"}
        good |= {"retailer": sx.Retailer([0], 1, 50, 5), "demand": PRICES, "published": "14:00"}
        optional = "forecast start level site demand_forecast imbalance_prices threads progress"
        good |= dict.fromkeys(optional.split())
    random = np.random.default_rng(0)
    cases = [{name: junk} for name in good for junk in JUNK]
    cases += [cases[i] | cases[j] for i, j in random.integers(len(cases), size=(100, 2))]
    for case in cases:
        try:
            result = getattr(sx, call)(**good | case)
        except (TypeError, ValueError) as error:
            names = [*case, "the prices"] if "history" in case else case
            message = str(error).lower()
            assert any(name in message for name in names), (case, message)
        else:
            assert np.isfinite(result.profit if call == "backtest" else result.expected()).all()


@pytest.mark.parametrize("name", ["NYC", "WEST", "DK1", "NSW", "TAS"])
def test_real_prices_reach_the_reference_capture(shared, reference, name):
    case = reference["backtests"]["cases"][name]
    data = pd.read_csv(shared / "data" / "series" / case["file"], index_col=0)
    data.index = pd.to_datetime(data.index, format="ISO8601")
    battery = sx.Battery(1, 0.5, charge_efficiency=0.9, discharge_efficiency=0.9, wear_cost=10)
    result = sx.backtest(battery, data[case["price"]], data.get(case["forecast"]), case["start"])
    assert result.perfect_foresight == pytest.approx(case["perfect_foresight"], rel=5e-4)
    assert result.capture >= case["capture_floor"]

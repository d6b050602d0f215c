"""Windows of moves and the dispatcher's search, against the list of all moves."""

import dataclasses

import numpy as np
import pytest

import storvex as sx
from oracles.battery_cases import (
    COMMITMENTS,
    LIMITS,
    SITE_AND_HARDWARE,
    audit,
    random_case,
    random_commitments,
)
from storvex.bess.earnings import simulate_earnings
from storvex.bess.problem import BatteryProblem
from storvex.switching.bounds import Sampling

OPTIONS = (*LIMITS, *SITE_AND_HARDWARE, *COMMITMENTS)
CASES = [*([option] for option in OPTIONS), LIMITS, (*LIMITS, *SITE_AND_HARDWARE), OPTIONS]
STEPS = 8


def random_problem(seed, options, levels, sigma):
    battery, site, prices, hours = random_case(seed, options, STEPS)
    held = random_commitments(seed, options, battery, prices, hours, battery.min_level, site)
    model = sx.PriceModel(prices - 20, 1, sx.AR1(0, 0.7, sigma), 0, hours)
    battery = dataclasses.replace(battery, levels=levels)
    return BatteryProblem(battery, model, None, None, site, None, 0, commitments=held, pinned=True)


@pytest.mark.parametrize("levels", [5, 83])
@pytest.mark.parametrize("seed", range(len(CASES)))
def test_the_recursion_takes_the_best_of_all_moves(seed, levels):
    # `value` tries every move on the continuation that the windows made. Without noise the state
    # stays on a grid point, so each step's table is the maximum that the windows found.
    solution = sx.solve(random_problem(seed, CASES[seed], levels, 0), grid=5, threads=1)
    positions = np.arange(levels)
    tables = solution._native.tables.reshape(STEPS, 5, levels)[::-1]
    for t in range(1, STEPS + 1):
        listed = solution.value(t, positions[None], solution.grid(t)[:, None])
        np.testing.assert_allclose(tables[t - 1], listed, rtol=1e-9, atol=1e-7)
    np.testing.assert_allclose(solution.values, solution.value(0, positions, 0), rtol=1e-9)


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_both_bounds_are_those_of_the_listed_moves(seed):
    # With two shocks the listed moves solve the tree exactly, on its own states.
    problem = random_problem(seed, CASES[seed], 37, 0)
    factor = sx.AR1(0, 0.7, 30, shocks=[-1, 1])
    prices = dataclasses.replace(problem.prices, factor=factor)
    problem = BatteryProblem(**problem._arguments() | {"prices": prices})
    exact = sx.solve(problem, method="envelope", threads=1).values
    lower, upper, _ = sx.solve(problem, 400, 1, method="hermite")._native.bounds(32, 0, 1, 1, None)
    for means, *_ in (lower, upper):
        np.testing.assert_allclose(means, exact, atol=1e-3 * abs(exact).max())


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_the_dispatcher_finds_the_best_of_all_flows(seed):
    problem = random_problem(seed, CASES[seed], 301, 25)
    solution = sx.solve(problem, grid=17, threads=1)
    policy, levels = sx.Dispatcher(solution), problem.levels
    for state in (-150, -40, 0, 60):
        price = problem.prices.shift[0] + state
        listed = np.diff(solution.value(0, np.arange(301), state)) / np.diff(levels)
        found = [policy.marginal_value(0, level, price) for level in levels[:-1:7]]
        if problem.commitments is None:  # else the value of step 0 has the cost of breaches
            np.testing.assert_allclose(found, listed[::7], rtol=1e-6, atol=1e-6)
    prices = problem.prices.simulate(1, seed)[0]
    terms = problem.prices.step_hours, None, problem.site, problem.commitments
    audit(policy.run(prices), problem.battery, prices, *terms)


@pytest.mark.parametrize(("factors", "method"), [(1, None), (2, None), (3, None), (1, "envelope")])
def test_a_dispatcher_that_stays_on_levels_earns_the_pathwise_lower_bound(factors, method):
    phi = np.diag([0.7, 0.9, 0.2][:factors])
    shift = np.random.default_rng(factors).normal(40, 30, 12)
    model = sx.PriceModel(shift, 1, sx.VAR(0, phi, 100 * np.eye(factors)))
    problem = sx.bess_problem(sx.Battery(3, 1, wear_cost=2, levels=4), model)
    solution = sx.solve(problem, 9**factors, 1, method=method)
    own, sampling = problem._policy(solution._native), Sampling(40, 7, 64, 1, None)
    run = simulate_earnings(own.dispatcher, [own], problem.levels, sampling)
    bounds = solution.bounds(40, 7, inner_paths=64)
    np.testing.assert_allclose(run.profit.mean(axis=0), bounds.lower)
    np.testing.assert_allclose(run.profit.std(axis=0, ddof=1) / 40**0.5, bounds.lower_error)


def test_threads_and_checkpoints_change_no_bit():
    model = sx.PriceModel(50 + 30 * np.sin(np.arange(40)), factor=sx.AR1(0, 0.7, 20))
    battery = sx.Battery(2, 1, charge_efficiency=0.9, levels=500)
    problem, shares = sx.bess_problem(battery, model), []
    one = sx.solve(problem, 21, 1).bounds(40, threads=1, progress=shares.append)
    two = sx.solve(problem, 21, 2, memory_limit=1_500_000).bounds(40, threads=2)
    np.testing.assert_array_equal(one.interval(), two.interval())
    assert shares == sorted(shares)


@pytest.mark.parametrize(
    ("slopes", "points"),
    [
        ([[0.7]], 70),
        ([[0.7, 0], [0, 0.9]], 500),
        ([[0.7, 0.2], [0, 0.9]], 500),
        (np.diag([0.7, 0.9, 0.3]), 1500),
    ],
)
def test_slabs_in_one_thread_give_the_bits_of_passes_that_threads_share(slopes, points):
    factor = sx.VAR(0, slopes, 100 * np.eye(len(slopes)))
    model = sx.PriceModel(50 + 30 * np.sin(np.arange(30)), 1, factor)
    problem = sx.bess_problem(
        sx.Battery(9, 1, charge_efficiency=0.9, levels=300 if points < 99 else 40), model
    )
    first, *others = (
        sx.solve(problem, points, threads)._native.tables for threads in (1, 2, 3, 16)
    )
    for tables in others:
        np.testing.assert_array_equal(tables, first)


# Five of the long tables take 26 MB, so a run between two checkpoints then keeps its values alone.
@pytest.mark.parametrize(
    ("levels", "steps", "tables"), [(7, 23, (99, 17, 12)), (10_000, 37, (18, 15))]
)
def test_a_dispatcher_earns_the_same_between_any_checkpoints(levels, steps, tables):
    model = sx.PriceModel(50 + 30 * np.sin(np.arange(steps)), factor=sx.AR1(0, 0.7, 20))
    problem = sx.bess_problem(sx.Battery(900, 1, charge_efficiency=0.9, levels=levels), model)
    runs = {}
    for count in tables:
        native = sx.solve(problem, 65, memory_limit=count * 65 * levels * 8)._native
        own = problem._policy(native)
        runs[native.stride] = simulate_earnings(
            own.dispatcher, [own], np.array([0, 4.5]), Sampling(20, 0, 1, 2, None)
        )
    assert len(runs) == len(tables)
    for run in runs.values():
        np.testing.assert_array_equal(run, runs[min(runs)])


SITE = sx.Site(
    import_fee=3,
    export_fee=1,
    import_limit=1.4,
    export_limit=1.2,
    generation=0.9,
    availability=0.9,
    target_level=1.5,
    shortfall_price=40,
    load=0.8,
    import_factor=1.1,
    export_factor=0.9,
    unserved_price=70,
)
RETAILER = sx.Retailer(
    margins=np.linspace(-1, 1, 5),
    forecast_error=0.3,
    shortage_price=150,
    surplus_price=5,
    forecast_bias=0.2,
)


@pytest.mark.parametrize(
    ("terms", "name"),
    [
        (terms, field.name)
        for terms in (SITE, RETAILER)
        for field in dataclasses.fields(terms)
        if field.name not in ("peak_price", "margins")
    ],
)
def test_steps_count_as_alike_only_until_a_series_changes(terms, name):
    prices = np.array([-20, 90, 10, 140, -60, 30, 5, 200.0])
    if name == "unserved_price":
        terms = dataclasses.replace(terms, load=2.6)
    changed = dataclasses.replace(terms, **{name: getattr(terms, name) * np.repeat([1, 0.4], 4)})

    def values(own, fee):
        site, retailer = (own, None) if isinstance(own, sx.Site) else (SITE, own)
        site = dataclasses.replace(site, **{other: getattr(site, other) + fee})
        battery, model = sx.Battery(2, 1, levels=9), sx.PriceModel(prices, 1, sx.AR1(0, 0.7, 20))
        problem = BatteryProblem(battery, model, retailer, None, site, None, 0)
        best = sx.perfect_foresight(battery, prices, step_hours=1, site=site)
        return [*sx.solve(problem, 9).values, best.profit]

    # A fee that differs in each step, by next to nothing, has each step worked out on its own.
    other = "import_fee" if name == "export_fee" else "export_fee"
    assert values(changed, 0) == pytest.approx(values(changed, 1e-11 * np.arange(8)), abs=1e-8)
    assert values(changed, 0) != pytest.approx(values(terms, 0), abs=1e-6)


def test_threads_change_no_bit_under_a_cap():
    model = sx.PriceModel(50 + 30 * np.sin(np.arange(200) / 4), factor=sx.AR1(0, 0.7, 20))
    problem = sx.bess_problem(sx.Battery(2, 1, levels=5, max_cycles=100), model)
    one, four = (sx.solve(problem, 16, n).bounds(16, threads=n).interval() for n in (1, 4))
    np.testing.assert_array_equal(one, four)

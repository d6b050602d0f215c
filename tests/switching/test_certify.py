import sys
from types import SimpleNamespace

import numpy as np
import pytest

import storvex as sx
from known_values import CASES, count_held, price_model, tree_put
from problems import Finite, call, holds, normal_call, often_enough, same_bounds, widest

WALK, VALUE = call(sx.AR1(0, 1, 1), [0.3], 6), normal_call(0.3, 6)


def test_a_narrower_width_gets_a_finer_grid():
    points = []
    for width in (1e-2, 3e-6):
        solution, bounds = sx.certify(WALK, width)
        assert widest(bounds) <= width
        assert holds(bounds, VALUE)
        points.append(len(solution.grid()))
    assert points[1] > points[0]


def test_a_relative_width_is_a_share_of_each_positions_value():
    solution, bounds = sx.certify(sx.examples.swing(), relative_width=2e-5)
    assert (np.diff(bounds.interval())[:, 0] <= 2e-5 * bounds.interval()[:, 1]).all()
    assert solution.values[0] == 0


@pytest.mark.parametrize(
    ("name", "seeds"),
    [
        ("call at the money, 100 steps", 150),
        ("call at the money, a narrow width", 15),
        ("call that pays 1 time in 10⁹", 20),
        ("call at one date of 100, paying 1 time in 4,000", 20),
        ("binomial put, 250 steps", 3),
        ("call that needs two rare jumps", 10),
        ("normal noise and random transitions, 20 steps", 100),
        ("battery: a plant", 60),
        ("call at the money, 5,000 steps", 8),
    ],
)
def test_a_part_of_the_coverage_study(name, seeds):
    held, _ = count_held(CASES[name][0](), seeds)
    assert often_enough(held, seeds)


def test_an_error_in_the_gap_between_rare_jumps_is_foretold():
    known = tree_put(45, 0.01, crash=4e-4)
    bounds = sx.solve(known.problem).bounds(16)
    assert abs(bounds.lower[0] - known.value) > 10 * bounds.lower_error[0]  # the paths all miss it
    assert holds(bounds, known.value)


def test_the_first_grid_gives_way_to_the_time_limit(monkeypatch):
    """On a clock that moves with the work alone: a second for each grid point that is solved."""
    module, clock = sys.modules["storvex.switching.certify"], [0.0]

    def slow_solve(problem, count, threads, progress, **options):
        for share in np.linspace(0.01, 1, 100):
            clock[0] += count / 100
            progress(share)
        return sx.solve(problem, count, threads, **options)

    monkeypatch.setattr(module, "solve_unchecked", slow_solve)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    solution, _ = sx.certify(WALK, 1.0, time_limit=90)
    assert len(solution.grid()) < 30
    assert clock[0] < 45  # which leaves half of the time for the bounds


def test_the_result_can_be_had_again_from_its_seed():
    solution, bounds = sx.certify(WALK, 1e-4, seed=5)
    assert same_bounds(bounds, sx.certify(WALK, 1e-4, seed=5, threads=1)[1])
    assert same_bounds(bounds, solution.bounds(bounds.paths, bounds.seed))
    assert not same_bounds(bounds, sx.certify(WALK, 1e-4, seed=6)[1])


@pytest.mark.parametrize(
    ("budget", "cause"),
    [({"time_limit": 0.2}, "time_limit"), ({"memory_limit": 25_000, "time_limit": 1}, "memory")],
)
def test_a_width_out_of_reach_is_reported_with_what_was_reached(budget, cause):
    with pytest.warns(RuntimeWarning, match=rf"reached a width of .* not 1e-11.*{cause}") as said:
        _, bounds = sx.certify(WALK, 1e-11, **budget)
    assert f"a width of {widest(bounds):.3g}," in str(said[0].message)
    assert f"{bounds.paths} paths" in str(said[0].message)


def test_the_envelope_is_refined_too():
    case = Finite.draw(0, 2, horizon=9, outcomes=4)
    _, bounds = sx.certify(case.problem(), 0.002)
    assert widest(bounds) <= 0.002
    assert holds(bounds, case.exact())


def test_a_gap_that_no_grid_closes_ends_the_search():
    # Without a cycle price the policy ignores its cap, and the upper bound with it.
    battery = sx.Battery(2, 1, max_cycles=100)
    problem = sx.bess_problem(battery, price_model(24), terminal_price=0, cycle_price=0)
    with pytest.warns(RuntimeWarning, match="a finer grid does not close the gap"):
        solution, _ = sx.certify(problem, 0.1)
    assert len(solution.grid()) < 500

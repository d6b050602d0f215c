import numpy as np
import pytest
from scipy import stats

import storvex as sx
from problems import Finite, call, holds, normal_call, same_bounds, widest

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


def test_stopping_does_not_bias_the_interval():
    seeds = 200
    held = sum(holds(sx.certify(WALK, 1e-4, seed)[1], VALUE, 0.95) for seed in range(seeds))
    assert held >= stats.binom.ppf(0.001, seeds, 0.95)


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
    with pytest.warns(RuntimeWarning, match=rf"reached a width of .* not 1e-11.*{cause}"):
        _, bounds = sx.certify(WALK, 1e-11, **budget)
    assert holds(bounds, VALUE)


def test_the_envelope_is_refined_too():
    case = Finite.draw(0, 2, horizon=9, outcomes=4)
    _, bounds = sx.certify(case.problem(), 0.002)
    assert widest(bounds) <= 0.002
    assert holds(bounds, case.exact())

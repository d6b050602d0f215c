import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import storvex as sx

ARGUMENTS = {
    "dynamics": sx.AR1(0, 0.9, 1),
    "start": [0.5],
    "horizon": 3,
    "transitions": [[0, 1], [1, 1]],
    "reward": sx.Affine([[[0, 0], [0, 1]], [[0, 0], [0, 0]]]),
    "scrap": sx.Affine(0),
    "allowed": None,
    "discount": 1,
}


def problem(**changes):
    return sx.Problem(**ARGUMENTS | changes)


SOLUTION = sx.solve(problem())
MISTAKES = {
    r"sigma must be at least 0, got -1": lambda: sx.AR1(0, 1, -1),
    r"mu must be finite, got nan at index \[1\]": lambda: sx.AR1([0, np.nan], 1, 1),
    r"phi must have shape \(\) or \(steps,\)": lambda: sx.AR1(0, [[1, 1]], 1),
    r"weights must sum to 1, got 3": lambda: sx.AR1(0, 1, 1, [-1, 1], [1, 2]),
    r"weights needs shocks": lambda: sx.AR1(0, 1, 1, weights=[1]),
    r"covariance must be positive semidefinite": lambda: sx.VAR(0, np.eye(2), [[1, 2], [2, 1]]),
    r"covariance must be symmetric": lambda: sx.VAR(0, np.eye(2), [[1, 0.5], [0, 1]]),
    r"phi must be a \(2, 2\) matrix": lambda: sx.VAR(0, [0.9, 0.8], np.eye(2)),
    r"volatility must be at most 10": lambda: sx.GBM(0, 20),
    r"correlation must be a matrix with a diagonal of 1": lambda: sx.GBM(0, 1, 2 * np.eye(2)),
    r"matrices must be \(1, 0, …, 0\) in their first row": lambda: sx.Sampled([[[1, 1], [0, 1]]]),
    r"start must be above 0": lambda: problem(dynamics=sx.GBM(0, 0.1), start=[0]),
    r"start must have a number for each": lambda: problem(start=[1, 2]),
    r"sigma has entries for 2 steps": lambda: problem(dynamics=sx.AR1(0, 1, [1, 1])),
    r"horizon must be from 1": lambda: problem(horizon=0),
    r"transitions must be a whole number from 0 to 1": lambda: problem(transitions=[[0, 2]] * 2),
    r"must sum to 1, got 0.8": lambda: problem(transitions=np.full((2, 2, 2), 0.4)),
    r"Position 1 has no allowed action": lambda: problem(allowed=[[1, 1], [0, 0]]),
    r"reward must have shape \(T, P, A, 1 \+ k\)": lambda: problem(reward=sx.Affine([1, 2, 3])),
    r"discount must be above 0 and at most 1": lambda: problem(discount=5),
    r"grid must be a count, or points": lambda: sx.solve(problem(), np.ones((4, 2))),
    r"threads must be from 1": lambda: sx.solve(problem(), threads=0),
    r"method must be": lambda: sx.solve(problem(), method="fast"),
    r"Values overflow": lambda: sx.solve(problem(reward=sx.Affine([1e308, 0]))),
    r"t must be from 0 to 2, got 3": lambda: SOLUTION.action(3, 0, 0.0),
    r"position must be a whole number from 0 to 1": lambda: SOLUTION.value(0, -1, 0.0),
    r"state must be finite": lambda: SOLUTION.action(0, 0, np.nan),
    r"paths must be from 2": lambda: SOLUTION.bounds(1),
    r"0.95 stands for 95%": lambda: SOLUTION.bounds().interval(95),
    r"Give one of width and relative_width": lambda: sx.certify(problem()),
}


@pytest.mark.parametrize(("message", "mistake"), MISTAKES.items(), ids=list(MISTAKES))
def test_an_error_names_the_argument_and_the_value(message, mistake):
    with pytest.raises(ValueError, match=message):
        mistake()


@pytest.mark.parametrize(
    "work",
    [
        lambda: sx.solve(problem(), 2**31 - 1),
        lambda: sx.solve(problem(), 2_000_000),
        lambda: sx.solve(problem(), 2**31 - 1, method="envelope"),
        lambda: problem(horizon=10**6).simulate(2**31 - 1),
        lambda: problem(transitions=np.broadcast_to(0, (10**6, 10**6))),
        lambda: SOLUTION.value(0, 0, np.broadcast_to(0.0, (10**7, 10**6))),
        lambda: SOLUTION.value(0, np.broadcast_to(0, 10**13), 0.0),
    ],
)
def test_what_cannot_fit_is_refused_with_a_way_out(work):
    with pytest.raises(MemoryError, match=r"would need .* GB.* (smaller|fewer)"):
        work()


NUMBERS = st.floats() | st.integers(-3, 6) | st.sampled_from([2**31, 2**63, 10**400, 1e-320])
SHAPES = arrays.array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=3)
JUNK = (
    NUMBERS
    | st.sampled_from([None, True, "1", b"1", 1j, {}, print, [[1], [1, 2]], [None], sx.Affine(1)])
    | st.lists(NUMBERS, max_size=3)
    | arrays.arrays(st.sampled_from(["f8", "f4", "i1", "?", "c16", "M8[s]"]), SHAPES)
)


def run(built):
    solution = sx.solve(built, 20)
    return [*solution.values, *solution.bounds(4).upper, *solution.simulate(2).totals]


def moving(kind):
    def solve(**arguments):
        dynamics = kind(**arguments)
        changes = {"start": np.ones(dynamics.factors), "reward": sx.Affine(1)}
        return run(problem(dynamics=dynamics, **changes))

    return solve


CALLS = {
    "AR1": (moving(sx.AR1), {"mu": 0, "phi": 1, "sigma": 1, "shocks": [-1, 1], "weights": None}),
    "VAR": (moving(sx.VAR), {"mu": 0, "phi": np.eye(2), "covariance": np.eye(2)}),
    "GBM": (moving(sx.GBM), {"drift": 0, "volatility": 0.1, "correlation": None}),
    "ARMA": (moving(sx.ARMA), {"mu": 0, "ar": [0.5], "ma": [0.5], "sigma": 1, "shocks": None}),
    "Sampled": (moving(sx.Sampled), {"matrices": [np.eye(2)] * 2, "weights": None}),
    "Problem": (lambda **arguments: run(sx.Problem(**arguments)), ARGUMENTS),
    "Affine": (lambda c: run(problem(reward=sx.Affine(c))), {"c": 0}),
    "MaxAffine": (lambda c: run(problem(scrap=sx.MaxAffine(c))), {"c": 0}),
    "solve": (
        lambda **arguments: sx.solve(**arguments).values,
        dict.fromkeys(["grid", "threads", "method", "memory_limit"])
        | {"problem": problem(), "neighbours": 1},
    ),
    "action": (SOLUTION.action, {"t": 0, "position": 0, "state": 1.0}),
    "value": (SOLUTION.value, {"t": 0, "position": 0, "state": 1.0}),
    "gradient": (SOLUTION.gradient, {"t": 0, "position": 0, "state": 1.0}),
    "tangents": (SOLUTION.tangents, {"t": 0}),
    "bounds": (
        lambda confidence, **arguments: SOLUTION.bounds(**arguments).interval(confidence),
        {"paths": 5, "seed": 0, "threads": None, "inner_paths": 2, "confidence": 0.9},
    ),
    "simulate": (
        lambda **arguments: SOLUTION.simulate(**arguments).totals,
        {"paths": 2, "seed": 0, "position": 0},
    ),
}


@pytest.mark.parametrize(("function", "arguments"), CALLS.values(), ids=CALLS)
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_a_malformed_argument_gives_a_clear_error_or_finite_numbers(function, arguments, data):
    changed = {data.draw(st.sampled_from(sorted(arguments))): data.draw(JUNK)}
    try:
        result, message = function(**arguments | changed), ""
    except (ValueError, TypeError, MemoryError) as error:
        result, message = 0, str(error)
    assert np.isfinite(result).all()
    assert message == "" or message.endswith((".", "?")), "an error from elsewhere came through"

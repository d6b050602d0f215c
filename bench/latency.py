"""One call from Python."""

import timeit

import numpy as np

import storvex as sx
from bench.long import battery_problem
from bench.timing import duration, table


def rows():
    paper, battery = sx.solve(sx.examples.paper()), sx.solve(battery_problem(168))
    names = {
        "paper": paper,
        "put": sx.solve(sx.examples.bermudan_put()),
        "call": sx.solve(sx.examples.max_call()),
        "spots": np.array([101.0, 95.0]),
        "retailer": sx.Dispatcher(paper),
        "trader": sx.Dispatcher(battery),
    }
    calls = {
        "`Solution.action`, paper's case": "paper.action(5, 10, 9.5)",
        "`Solution.action`, put": "put.action(5, 0, 38.5)",
        "`Solution.action`, two-asset max-call": "call.action(5, 0, spots)",
        "`Dispatcher.decide`, paper's case": "retailer.decide(5, 70.0, 12.5)",
        f"`Dispatcher.decide`, {battery.problem.positions} levels": "trader.decide(5, 0.7, 55.0)",
    }
    for name, statement in calls.items():
        runs = timeit.repeat(statement, globals=names, number=20_000, repeat=7)
        yield name, duration(float(np.median(runs)) / 20_000)


def run() -> None:
    table(["call", "time"], rows())

"""Time to a given accuracy, beside the peers."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import storvex as sx
from bench.timing import duration, isolated, median_times, table, timed

# rcss 1.5 is not run here. These are single runs on 2 cores of an AMD EPYC (Zen 1), December 2026:
# problem, the interval's width and confidence, seconds, peak memory.
RCSS = {
    "paper's case": (sx.examples.paper, 0.149, 0.95, 69, "4.9 GB"),
    "passive buffer": (sx.examples.passive_buffer, 0.25, 0.99, 11.1, "1.1 GB"),
    "swing, 100 rights": (lambda: sx.examples.swing(100, 1000), 0.43, 0.99, 52, "1.7 GB"),
    "max-call, 2 assets, three spots": (None, 0.041, 0.95, 33, "1.7 GB"),
}


def certified(name: str, width: float, confidence: float) -> tuple[float, float]:
    """The time to build, solve and certify, and the widest interval."""
    build = RCSS[name][0]
    # A 99% interval is about 1.35 times as wide as a 95% one.
    goal = width if confidence == 0.95 else width * 0.7

    def work() -> float:
        problems = [build()] if build else [sx.examples.max_call(2, s) for s in (90, 100, 110)]
        return max(np.diff(sx.certify(p, goal)[1].interval(confidence)).max() for p in problems)

    return timed(work, 9)


def rcss_rows():
    for name, (_, width, confidence, stated, memory) in RCSS.items():
        (seconds, reached), peak = isolated(certified, name, width, confidence)
        theirs = f"{width:g} in {stated:g} s, {memory}"
        yield name, theirs, f"{reached:.2g}", duration(seconds), peak, f"{stated / seconds:,.0f}×"
    (seconds, reached), peak = isolated(certified, "paper's case", 0.001, 0.95)
    yield "paper's case, to 0.001", "", f"{reached:.2g}", duration(seconds), peak, ""


def numpy_paper(points: int) -> np.ndarray:
    """The paper's case as an analyst would write it: values on a grid and a dense kernel."""
    from scipy.special import ndtr

    x, levels = np.linspace(-1, 21, points), np.linspace(0, 150, 21)
    kernel = np.exp(-0.5 * (x - (1 + 0.9 * x[:, None])) ** 2)
    kernel /= kernel.sum(axis=1, keepdims=True)
    angle = 2 * np.pi * np.arange(48) / 24
    prices = (np.cos(angle) - 1)[:, None] + (1 + np.sin(angle) ** 2)[:, None] * x
    margins = np.linspace(-10, 10, 13)
    spare = margins - np.array([-7.5, 0, 7.5])[:, None]  # by move and margin
    shortage = np.exp(-(spare**2) / 2) / np.sqrt(2 * np.pi) - spare * ndtr(-spare)
    settled = 5 * (shortage + spare) - 50 * shortage
    rewards = (settled[:, :, None] - margins[:, None] * prices[:, None, None]).max(axis=2)
    deep_discharge = (100 / (1 + 15 * levels / 150))[:, None]
    values = levels[:, None] * prices[47]
    for down, stay, up in rewards[46::-1]:
        after = values @ kernel.T
        values = after + stay
        np.maximum(values[1:], after[:-1] + down, out=values[1:])
        np.maximum(values[:-1], after[1:] + up, out=values[:-1])
        values -= deep_discharge
    return values[:, points // 2]


def quantlib_put(points: int, steps: int) -> float:
    """The put on finite differences. A year of 50 days makes each day an exercise date."""
    import QuantLib as ql

    today, days, year = ql.Date(1, 1, 2025), ql.Actual365Fixed(), 50 / 365
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(36)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.06 / year, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), 0.2 / year**0.5, days)
        ),
    )
    exercise = ql.BermudanExercise([today + day for day in range(1, 51)])
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 40), exercise)
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, steps, points))
    return option.NPV()


def coarsest(function, settings, exact, tolerance):
    """The call on the coarsest grid from which all finer ones are accurate."""
    chosen = None
    for setting in reversed(settings):
        if np.abs(function(*setting) - exact).max() > tolerance:
            break
        chosen = setting
    assert chosen, "no setting reaches the tolerance"
    return partial(function, *chosen)


def estimate_rows():
    def paper(points):
        return sx.solve(sx.examples.paper(), points).values

    def put(points):
        return sx.solve(sx.examples.bermudan_put(), points).values[0]

    sizes = [(2 * round(20 * 1.1**i) + 1,) for i in range(32)]
    meshes = [[(n, steps) for (n,) in sizes] for steps in (100, 200, 400, 800)]
    cases = [
        ("paper's case within 0.01", paper, 0.01, "NumPy grid DP", numpy_paper, [sizes]),
        ("Bermudan put within 0.0001", put, 1e-4, "QuantLib", quantlib_put, meshes),
    ]
    for name, ours, tolerance, peer, theirs, families in cases:
        exact = ours(4000)
        able = [f for f in families if np.abs(theirs(*f[-1]) - exact).max() <= tolerance]
        mine = coarsest(ours, sizes, exact, tolerance)
        with threadpool_limits(1, "blas"):  # threads only slow down products of this size
            others = [coarsest(theirs, family, exact, tolerance) for family in able]
            best = others[np.argmin(median_times(*others, repeats=15))]
            seconds, other = median_times(mine, best, repeats=201)
        yield (
            name,
            f"{peer}, {' × '.join(map(str, best.args))}: {duration(other)}",
            f"{mine.args[0]}: {duration(seconds)}",
            f"{other / seconds:.1f}×",
        )


def run() -> None:
    table(["problem", "rcss, stated", "width", "time", "peak memory", "ratio"], rcss_rows())
    table(["estimate alone", "peer, grid: time", "storvex, grid: time", "ratio"], estimate_rows())

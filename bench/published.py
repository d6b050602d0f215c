"""Published problems on default settings, with 1,000 paths."""

import storvex as sx
from bench.timing import duration, table, timed

# Andersen and Broadie (2004), by assets and spot.
MAX_CALLS = {
    (2, 90): (8.053, 8.082),
    (2, 100): (13.892, 13.934),
    (2, 110): (21.316, 21.359),
    (3, 90): (11.265, 11.308),
    (3, 100): (18.661, 18.728),
    (3, 110): (27.512, 27.663),
    (5, 90): (16.602, 16.655),
    (5, 100): (26.109, 26.292),
    (5, 110): (36.704, 36.832),
}


def row(name, problem, position, published, paths=1000):
    seconds, bounds = timed(lambda: sx.solve(problem).bounds(paths), 3)
    low, high = bounds.interval()[position]
    overlap = (
        "" if not published else "yes" if low <= published[1] and published[0] <= high else "NO"
    )
    shown = "{:.8g} to {:.8g}".format(*published) if published else ""
    return name, f"{low:.4f} to {high:.4f}", f"{high - low:.2g}", duration(seconds), shown, overlap


def rows():
    examples = sx.examples
    yield row(
        "paper's case, empty", examples.paper(quantile_shocks=True), 0, (-484.8457, -484.7002)
    )
    yield row("passive buffer, empty", examples.passive_buffer(), 0, (-1679.862, -1679.612))
    yield row("swing, 5 rights", examples.swing(), 5, (13.42159, 13.44162))
    yield row("swing, 100 rights", examples.swing(100, 1000), 100, None)
    yield row("Bermudan put at 36", examples.bermudan_put(), 0, (4.4775, 4.4785))
    for (assets, spot), published in MAX_CALLS.items():
        paths, more = (8000, ", 8,000 paths") if assets == 5 else (1000, "")
        name = f"max-call, {assets} assets at {spot}{more}"
        yield row(name, examples.max_call(assets, spot), 0, published, paths)


def run() -> None:
    table(["problem", "95% interval", "width", "time", "published", "overlap"], rows())

"""Time this checkout beside another commit: `python -m bench.compare COMMIT [WORK ...]`.

The commit is built in a temporary environment. Each piece of work runs in new processes, and the
two sides take turns.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path

from bench.timing import duration, table
from bench.workloads import WORK

ROOT = Path(__file__).resolve().parents[1]
SHORT = 0.1  # seconds; shorter work stays on one thread


def build(commit: str, folder: Path) -> Path:
    """The interpreter of a new environment that has the commit installed."""
    source, python = folder / "source.tar.gz", folder / "venv" / "bin" / "python"
    archive = ["git", "archive", "--prefix=storvex/", f"--output={source}", commit]
    subprocess.run(archive, cwd=ROOT, check=True)
    venv.create(folder / "venv", with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", source], env=isolated(), check=True)
    return python


def isolated() -> dict[str, str]:
    """An environment in which an interpreter finds its own storvex."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def measure(python: Path | None, name: str, threads: int, clock: str) -> dict:
    """One run, by another interpreter or else by this one."""
    # As a module of `bench`, the script cannot shadow a library with one of its neighbours.
    command = [python or sys.executable, "-m", "bench.workloads", name, str(threads), clock]
    environment = isolated() if python else None
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))


def rows(other: Path, names: list[str], rounds: int, threads: int, clock: str) -> Iterator[list]:
    sides = [(other, threads), (None, threads)] + [(None, 1)] * (threads > 1)
    for name in names:
        runs = [[measure(python, name, n, clock) for python, n in sides] for _ in range(rounds)]
        if runs[0][0]["package"] == runs[0][1]["package"]:
            sys.exit(f"Both sides import {runs[0][0]['package']}. Give another interpreter.")
        by_side = list(zip(*runs, strict=True))
        then, now, *alone = (statistics.median(r["seconds"] for r in side) for side in by_side)
        memory = (f"{max(run['bytes'] for run in side) / 1e6:.0f}" for side in by_side[:2])
        row = [
            WORK[name][0],
            duration(then),
            duration(now),
            f"{then / now:.1f}×",
            " → ".join(memory),
        ]
        yield row + [f"{seconds / now:.2f}×" if seconds > SHORT else "" for seconds in alone]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.compare", description=__doc__)
    parser.add_argument(
        "other", help="a commit, or the path of an interpreter that has it installed"
    )
    parser.add_argument("work", nargs="*", help=f"any of {', '.join(WORK)}; by default all")
    parser.add_argument("--rounds", type=int, default=3, help="turns for each side (default: 3)")
    parser.add_argument("--threads", type=int, default=2, help="for both sides (default: 2)")
    parser.add_argument(
        "--clock", choices=["wall", "cpu"], default="wall", help="cpu suits a busy machine"
    )
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.work) - set(WORK):
        parser.error(f"No work is named {', '.join(unknown)}. Choose from {', '.join(WORK)}.")
    if min(arguments.rounds, arguments.threads) < 1:
        parser.error("--rounds and --threads must be at least 1.")

    header = ["work", arguments.other, "now", "speed", "peak MB"]
    header += [f"{arguments.threads} threads beside 1"] * (arguments.threads > 1)
    with tempfile.TemporaryDirectory() as folder:
        ready = Path(arguments.other).absolute()
        other = ready if ready.is_file() else build(arguments.other, Path(folder))
        settings = arguments.rounds, arguments.threads, arguments.clock
        table(header, rows(other, arguments.work or list(WORK), *settings))


if __name__ == "__main__":
    main()

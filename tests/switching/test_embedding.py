import os
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import storvex as sx
from problems import call, same_bounds

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals and /proc")


def python(script, **environment):
    """Runs a script in a new process, and returns what it prints."""
    command = [sys.executable, "-c", "import storvex as sx\n" + textwrap.dedent(script)]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_importing_loads_numpy_and_nothing_heavier():
    heavy = "{'pandas', 'matplotlib', 'click', 'rich', 'scipy', 'distributed'}"
    assert python(f"import sys; print({heavy} & set(sys.modules))") == "set()"


def test_calls_from_several_threads_at_once_agree():
    problem = sx.examples.swing(3, 30)
    shared = sx.solve(problem, memory_limit=70_000)
    assert shared._native.stride > 1

    def work(seed):
        steps = np.random.default_rng(seed).permutation(30)
        values = [shared.value(t, 2, 0.1) for t in steps]
        return values, shared.bounds(100, seed), sx.solve(problem).values

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(work, range(8)))
    for seed, (values, bounds, estimates) in enumerate(results):
        alone = work(seed)
        assert values == alone[0]
        assert same_bounds(bounds, alone[1])
        assert np.array_equal(estimates, alone[2])


def test_other_python_threads_run_during_a_call():
    asked, answered = threading.Event(), threading.Event()
    helper = threading.Timer(0.01, lambda: asked.is_set() and answered.set())

    def watch(done):
        if answered.is_set() and done < 1:
            raise InterruptedError

    solution = sx.solve(sx.examples.paper())
    asked.set()
    helper.start()
    with pytest.raises(InterruptedError):
        solution.bounds(2_000_000, progress=watch)


@linux
def test_the_default_thread_count_follows_the_environment():
    count = "print(sx._core.default_threads())"
    assert python(count, OMP_NUM_THREADS="1") == "1"
    pinned = f"import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); {count}"
    assert python(pinned, OMP_NUM_THREADS="8") == "1"


@linux
def test_a_child_forked_after_a_threaded_solve_can_use_threads():
    script = """
        import multiprocessing

        def value(_):
            return sx.solve(sx.examples.max_call(), threads=2).values[0]

        before = value(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(value, range(2)) == [before, value(0)])
    """
    assert python(script) == "True"


@linux
def test_ctrl_c_stops_each_long_call_and_leaves_the_library_usable():
    # Each call would take minutes, so a missed signal shows as the script's time limit.
    script = """
        import os, signal, threading

        signal.signal(signal.SIGINT, signal.default_int_handler)
        small = sx.solve(sx.examples.paper())
        for work in (
            lambda: sx.solve(sx.examples.bermudan_put(years=2000), 5000),
            lambda: sx.solve(sx.examples.max_call(3), 30_000, neighbours="all"),
            lambda: small.bounds(10**9),
            lambda: sx.certify(sx.examples.max_call(), 1e-9, time_limit=1000),
        ):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                work()
            except KeyboardInterrupt:
                print((sx.solve(sx.examples.paper()).values == small.values).all())
    """
    assert python(script).split() == ["True"] * 4


@linux
def test_memory_stays_flat_over_many_small_solves():
    script = """
        def megabytes():
            return int(open("/proc/self/statm").read().split()[1]) * 4096 / 1e6

        for i in range(10_500):
            if i == 500:
                before = megabytes()
            problem = sx.examples.bermudan_put(years=0.04) if i % 10 else sx.examples.swing(1, 2)
            sx.solve(problem, 8).bounds(2)
        print(megabytes() - before)
    """
    assert float(python(script)) < 1  # 100 bytes a solve


@pytest.mark.parametrize("example", ["paper", "swing"])
def test_a_daemon_thread_in_the_core_lets_the_process_end(example):
    script = f"""
        import threading, time

        def work():
            while True:
                sx.solve(sx.examples.{example}()).bounds(100)

        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.3)
        print("done")
    """
    assert python(script) == "done"


def test_an_exception_in_a_reward_function_comes_back_as_itself():
    error = ZeroDivisionError("mine")

    def reward(t, x):
        if t == 2:
            raise error
        return np.zeros((1, 1, 1)), np.zeros((1, 1, 1, 1))

    arguments = call(sx.AR1(0, 1, 1), [0], 4)._arguments() | {"reward": sx.Convex(reward)}
    with pytest.raises(ZeroDivisionError) as caught:
        sx.solve(sx.Problem(**arguments))
    assert caught.value is error


def test_progress_is_silent_or_a_function_or_a_bar(capfd):
    problem, shares = sx.examples.paper(), []
    sx.solve(problem).bounds(30_000, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] >= 0
    assert shares[-1] == 1
    assert capfd.readouterr() == ("", "")
    sx.certify(problem, 0.1, progress=True)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "100%" in printed.err

"""Interrupts, deaths, threads, forks and leaks. These read /proc."""

import os
import random
import re
import signal
import stat
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import assert_same, cloud, fails, is_alive, own_server, run_script, segments_of, start_script, wait_until

import freepoisson as fp

SMOOTH = cloud((28, 28, 28), 0.3)

# Each would take many seconds. The server yields during the first, and does not during the second.
LONG_SOLVE = "solver.solve(random.random((10**6, 3)), 1, on_progress=lambda _: print('working'))"
LONG_CALL = "print('working'); solver.solve(few, 1).field_at(random.random((10**6, 3)))"
PARTICLES = """
random = np.random.default_rng(1)
few = random.random((3000, 3))
solver = fp.ParticleSolver(few, 1, tolerance=1e-10, threads=1)
expected = solver.solve(few, 1).potential
"""


def test_ctrl_c_ends_a_solve_and_the_solver_stays_usable():
    code = PARTICLES + f"""
try:
    {LONG_SOLVE}
except KeyboardInterrupt:
    print("interrupted")
assert_same(solver.solve(few, 1).potential, expected)
print("usable")"""
    with start_script(code, start_new_session=True) as script:
        assert script.stdout.readline() == "working\n"
        os.killpg(script.pid, signal.SIGINT)
        assert [line for line in script.stdout if line != "working\n"] == ["interrupted\n", "usable\n"]
    assert script.returncode == 0


def test_an_interrupt_at_any_moment_leaves_the_solver_right(transport):
    def interrupt(*_):
        raise KeyboardInterrupt

    solver = fp.Solver(SMOOTH.shape, 0.3)
    first = solver.solve(SMOOTH)
    delays = random.Random(4)
    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        for _ in range(150):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delays.uniform(1e-4, 5e-3))
                for _ in range(1000):
                    solver.solve(-SMOOTH).field()
            assert_same(solver.solve(SMOOTH).potential, first.potential)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_a_killed_child_is_an_exception(transport):
    particles = np.random.default_rng(1).random((200000, 3))
    solver = fp.Solver(SMOOTH.shape, 0.3)
    solution, server = solver.solve(SMOOTH), own_server()
    killed = []

    def kill(_):
        if not killed:
            killed.append(os.kill(server, signal.SIGKILL))

    fails("FAILED", "signal 9", fp.solve_particles, particles, 1, on_progress=kill)
    fails("FAILED", "signal 9", solver.solve, SMOOTH)
    fails("FAILED", "signal 9", solution.field)
    solver.close()
    assert_same(fp.solve(SMOOTH, 0.3).potential, solution.potential)


@pytest.mark.parametrize(
    "work", ["print('working'); time.sleep(99)", LONG_SOLVE, LONG_CALL, "os.fork() and print('working'); input()"]
)
def test_a_killed_parent_leaves_no_process_and_no_file(work, tmp_path):
    before = set(os.listdir("/dev/shm"))
    code = PARTICLES + f"print(own_server())\ntry:\n    {work}\nexcept EOFError:\n    pass"
    with start_script(code, {"TMPDIR": str(tmp_path)}, stdin=-1) as script:
        server = int(script.stdout.readline())
        assert script.stdout.readline() == "working\n"
        time.sleep(0.3)
        script.kill()
        wait_until(lambda: not is_alive(server))
    assert not os.listdir(tmp_path)
    assert not [name for name in set(os.listdir("/dev/shm")) - before if "freepoisson" in name]


def test_shared_files_are_private_and_nameless():
    solution = fp.solve(SMOOTH, 0.3)
    files = [file for file in Path("/proc/self/fd").iterdir() if file.exists() and "memfd" in os.readlink(file)]
    assert files and solution.potential.base is not None
    assert {(stat.S_IMODE(file.stat().st_mode), file.stat().st_nlink) for file in files} == {(0o600, 0)}


def test_where_files_must_have_names_they_lose_them_at_once(tmp_path):
    run_script(
        """
        fp._segments._nameless_file = lambda: -1
        solution = fp.solve(cloud((28, 28, 28), 0.3), 0.3)
        assert abs(solution.energy + np.pi**1.5 / 32**0.5) < 1e-3
        assert f"{os.environ['TMPDIR']}/freepoisson-" in Path(f"/proc/{own_server()}/maps").read_text()
        assert not os.listdir(os.environ["TMPDIR"])
        """,
        {"TMPDIR": str(tmp_path)},
    )


def test_threads_with_their_own_solvers_and_with_one_for_all(transport):
    common = fp.Solver(SMOOTH.shape, 0.3)
    expected = common.solve(SMOOTH)
    field = expected.field()
    together = threading.Barrier(6)

    def work(number):
        together.wait()
        solver = common if number % 2 else fp.Solver(SMOOTH.shape, 0.3)
        for step in range(15):
            factor = 2.0 ** (number + step)
            solution = solver.solve(factor * SMOOTH)
            assert_same(solution.field(), factor * field)
            assert_same(solution.potential, factor * expected.potential)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(6)))


def test_a_fork_has_its_own_solver_and_its_own_arrays():
    run_script(
        """
        import multiprocessing
        values = cloud((28, 28, 28), 0.3)
        solver = fp.Solver(values.shape, 0.6)
        solver.rescale(0.3)
        solution = solver.solve(values)
        expected, dropped, in_place = solution.potential.copy(), solver.solve(values).potential, solver.empty()
        in_place[...] = values
        readable, writable = os.pipe()
        child = os.fork()
        if child == 0:
            solution.potential[...] = in_place[...] = 0
            fails("CLOSED", "before a fork", solution.field)
            os.read(readable, 1)
            assert_same(dropped, expected)
            assert_same(solver.solve(values).potential, expected)
            sys.exit()
        dropped[...] = 0
        del dropped
        for _ in range(3):
            assert_same(solver.solve(2 * values).potential, 2 * expected)
        os.write(writable, b"x")
        assert os.waitpid(child, 0)[1] == 0
        assert_same(solution.potential, expected)
        assert_same(solution.field(), solver.solve(in_place).field())
        in_place *= 4
        assert_same(solver.solve(in_place).potential, 4 * expected)

        def scaled(factor):
            return solver.solve(factor * values)

        with multiprocessing.get_context("fork").Pool(2) as pool:
            for factor, found in zip([1, 2, 4], pool.map(scaled, [1, 2, 4])):
                assert_same(found.potential, factor * expected)
        """
    )


def holdings():
    """For both processes: resident MiB, open files and threads."""
    found = []
    for pid in ("self", own_server()):
        status = dict(re.findall(r"(\w+):\s+(\d+)", Path(f"/proc/{pid}/status").read_text()))
        found += [int(status["VmRSS"]) / 1024, len(os.listdir(f"/proc/{pid}/fd")), int(status["Threads"])]
    return found


def assert_flat(step, count, server_slack):
    """Garbage comes and goes, so the least of the second fifth is compared with the least of the last."""
    fp.shutdown()
    samples = []
    for n in range(count):
        step()
        if n % (count // 100) == 0:
            samples.append(holdings())
    growth = np.min(samples[80:], axis=0) - np.min(samples[20:40], axis=0)
    print("growth", growth, "most", np.max(samples, axis=0))
    assert np.all(growth <= [1, 2, 0, server_slack, 2, 1])


def test_memory_is_flat_over_5000_steps():
    values, solvers = cloud((21, 21, 21), 0.35), []

    def step():
        solvers[:] = solvers or [fp.Solver(values.shape, 0.35)]
        solvers[0].solve(values).field()

    # One array left behind at each step would be 210 MiB.
    assert_flat(step, 5000, 25)


def test_memory_is_flat_over_500_solvers_that_are_dropped():
    values = cloud((21, 21, 21), 0.35)
    # Each solver has a heap of which it uses some MiB.
    assert_flat(lambda: fp.Solver(values.shape, 0.35).solve(values), 500, 40)


def test_closing_gives_shared_memory_back():
    fp.shutdown()
    with fp.Solver(SMOOTH.shape, 0.3) as solver:
        for _ in range(20):
            solver.solve(SMOOTH)
        assert segments_of(own_server()) == 2
    wait_until(lambda: segments_of(own_server()) == 0, 5)

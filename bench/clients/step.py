"""Times warm steps from Python, and SciPy's padded FFT. Prints a label and the seconds of each step, a line a case.

    step.py [--scipy] SIZE THREADS STEPS
"""

import sys
import time
import warnings
from typing import Callable

import numpy as np
import scipy.fft

import freepoisson as fp

warnings.simplefilter("ignore", fp.FreePoissonWarning)
size, threads, steps = map(int, sys.argv[-3:])
spacing = 12 / size
line = np.exp(-((np.arange(size) - size / 2) * spacing) ** 2)
density = line[:, None, None] * line[:, None] * line


def report(label: str, step: Callable[[], object], warm_steps: int = steps, count: int = steps) -> None:
    seconds = []
    for _ in range(warm_steps + count):
        start = time.perf_counter()
        result = step()  # noqa: F841 (a time loop holds the last potential while it solves for the next)
        seconds.append(time.perf_counter() - start)
    print(label, *seconds[warm_steps:], sep="\t")


with fp.Solver(density.shape, spacing, equation="coulomb", threads=threads) as solver:
    report("Python", lambda: solver.solve(density).potential)
    in_place = solver.empty()
    in_place[...] = density
    report("Python, solver.empty()", lambda: solver.solve(in_place).potential)
    fortran = np.asfortranarray(density)
    report("Python, Fortran order", lambda: solver.solve(fortran).potential)
fp.shutdown()
if "--scipy" not in sys.argv:
    sys.exit()

# Hockney's method as a user would write it, with the Green's function transformed beforehand.
squares = (np.arange(size + 1) * spacing) ** 2
distance = np.sqrt(squares[:, None, None] + squares[:, None] + squares)
distance[0, 0, 0] = spacing / 2.38
folded = np.r_[0:size + 1, size - 1:0:-1]
green = scipy.fft.dctn(spacing**3 / distance, 1)[folded][:, folded]
padded = (2 * size,) * 3


def padded_fft() -> object:
    spectrum = scipy.fft.rfftn(density, padded, workers=threads)
    spectrum *= green
    return scipy.fft.irfftn(spectrum, padded, workers=threads, overwrite_x=True)[:size, :size, :size]


report("SciPy, padded FFT", padded_fft, 0, 2 if size > 64 else steps)

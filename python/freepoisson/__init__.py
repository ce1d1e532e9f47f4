"""The potential and field of a 3D density in open space.

    import freepoisson as fp

    solution = fp.solve(rho, spacing=0.1, equation="gravity")
    solution.potential, solution.energy, solution.field()

    with fp.Solver(rho.shape, spacing=0.1, equation="gravity") as solver:
        phi = solver.solve(rho).potential

The work is done by one child process, which runs on Node.js and starts at the first use.
"""

from ._calls import shutdown
from ._node import VERSION as __version__
from .data import Atom, Grid, Hierarchy, Metadata, Particles
from .errors import FreePoissonError, FreePoissonWarning
from .files import Picture, plot, read, write
from .functions import solve, solve_esp, solve_particles, solve_vorticity
from .options import (
    EspOptions,
    Mirror,
    Options,
    ParticleOptions,
    PictureOptions,
    Progress,
    ReadOptions,
    RunOptions,
    VorticityOptions,
)
from .solutions import Cores, EnergyScale, EspSolution, Flow, HierarchySolution, ParticleSolution, Solution, Timings
from .solvers import ParticleSolver, Solver, VorticitySolver

__all__ = [
    "Atom",
    "Cores",
    "EnergyScale",
    "EspOptions",
    "EspSolution",
    "Flow",
    "FreePoissonError",
    "FreePoissonWarning",
    "Grid",
    "Hierarchy",
    "HierarchySolution",
    "Metadata",
    "Mirror",
    "Options",
    "ParticleOptions",
    "ParticleSolution",
    "ParticleSolver",
    "Particles",
    "Picture",
    "PictureOptions",
    "Progress",
    "ReadOptions",
    "RunOptions",
    "Solution",
    "Solver",
    "Timings",
    "VorticityOptions",
    "VorticitySolver",
    "__version__",
    "plot",
    "read",
    "shutdown",
    "solve",
    "solve_esp",
    "solve_particles",
    "solve_vorticity",
    "write",
]

"""Functions that plan, solve once and issue the solution's warnings."""

from __future__ import annotations

from typing import TYPE_CHECKING, Sequence, cast, overload

import numpy.typing as npt

from ._arrays import Array
from ._calls import Record, Remote, connection
from ._convert import check_plane, split_options, to_record
from ._plans import check_geometry
from .data import Grid, Hierarchy, Particles
from .errors import invalid, warn
from .options import EspOptions, Options, ParticleOptions, VorticityOptions
from .solutions import Components, EspSolution, Flow, HierarchySolution, ParticleSolution, Solution
from .solvers import components_of, particles_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _solve_once(function: str, source: object, options: Record) -> tuple[Record, Remote, Record]:
    sent, run = split_options(options)
    record, remote = connection().keep({"call": function, "also": ["warnings"]}, [source, sent], run)
    warn(cast("list[str]", record["warnings"]))
    return record, remote, sent


def _source_of(
    given: object, spacing: npt.ArrayLike | None, origin: npt.ArrayLike | None, options: Record
) -> Grid | Hierarchy | Particles:
    check_geometry(given, spacing, origin)
    if isinstance(given, (Hierarchy, Particles)):
        return given
    if not isinstance(given, Grid):
        given = Grid(cast(npt.ArrayLike, given), cast(npt.ArrayLike, spacing), (0, 0, 0) if origin is None else origin)
    check_plane(given.shape, options)
    return given


@overload
def solve(source: Hierarchy, **options: Unpack[Options]) -> HierarchySolution: ...


@overload
def solve(source: Particles, **options: Unpack[ParticleOptions]) -> ParticleSolution: ...


@overload
def solve(
    source: npt.ArrayLike | Grid,
    spacing: npt.ArrayLike | None = ...,
    origin: npt.ArrayLike | None = ...,
    **options: Unpack[Options],
) -> Solution: ...


def solve(
    source: npt.ArrayLike | Grid | Hierarchy | Particles,
    spacing: npt.ArrayLike | None = None,
    origin: npt.ArrayLike | None = None,
    **options: object,
) -> Solution | HierarchySolution | ParticleSolution:
    """The potential of a density: an array (nx, ny, nz) with its spacing, a Grid, a Hierarchy or Particles.

    `origin` is the position of `source[0, 0, 0]`. The array may have any layout and real type, and is never
    changed. For the options, see `Options`.
    """
    data = _source_of(source, spacing, origin, options)
    solved = _solve_once("solve", to_record(data), options)
    if isinstance(data, Grid):
        return Solution(*solved, data.shape)
    return HierarchySolution(*solved) if isinstance(data, Hierarchy) else ParticleSolution(*solved, data.metadata)


def solve_particles(
    positions: npt.ArrayLike | Particles, charges: npt.ArrayLike | None = None, **options: Unpack[ParticleOptions]
) -> ParticleSolution:
    """The potential of point charges or masses at positions of the shape (n, 3). See `ParticleOptions`."""
    return solve(particles_of(positions, charges), **options)


def solve_esp(density: Grid, **options: Unpack[EspOptions]) -> EspSolution:
    """A molecule's electrostatic potential, from an electron density with atoms, as `read` gives for a cube file."""
    if not isinstance(density, Grid):
        raise invalid(f"the electrostatic potential needs a Grid with atoms, not {type(density).__name__}")
    return EspSolution(*_solve_once("solveEsp", to_record(density), options), density.shape)


@overload
def solve_vorticity(vorticity: Sequence[Hierarchy], **options: Unpack[VorticityOptions]) -> Flow[Components]: ...


@overload
def solve_vorticity(
    vorticity: npt.ArrayLike | Sequence[Grid],
    spacing: npt.ArrayLike | None = ...,
    origin: npt.ArrayLike | None = ...,
    **options: Unpack[VorticityOptions],
) -> Flow[Array]: ...


def solve_vorticity(
    vorticity: npt.ArrayLike | Sequence[Grid] | Sequence[Hierarchy],
    spacing: npt.ArrayLike | None = None,
    origin: npt.ArrayLike | None = None,
    **options: Unpack[VorticityOptions],
) -> Flow[Array] | Flow[Components]:
    """The flow of a vorticity: an array (3, nx, ny, nz) with a spacing, or three Grids or Hierarchies."""
    parts = [_source_of(part, spacing, origin, options) for part in components_of(vorticity)]
    shape = parts[0].shape if isinstance(parts[0], Grid) else None
    return cast("Flow[Array]", Flow(*_solve_once("solveVorticity", list(map(to_record, parts)), options), shape))

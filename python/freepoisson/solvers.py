"""Solvers that plan once, for time loops."""

from __future__ import annotations

from typing import TYPE_CHECKING, Generic, Sequence, TypeVar, Union, cast, overload

import numpy.typing as npt

from ._arrays import Array, real_array
from ._calls import Values
from ._convert import carried, check_out, to_record
from ._outputs import boxes_of, deliver, room_for
from ._plans import Plan, SampledPlan
from .data import Grid, Hierarchy, Particles
from .errors import invalid
from .options import Options, ParticleOptions, RunOptions, VorticityOptions
from .solutions import Components, Flow, HierarchySolution, ParticleSolution, Solution, Vector

if TYPE_CHECKING:
    from typing_extensions import Unpack

Density = Union[npt.ArrayLike, Grid, Hierarchy, Sequence[Sequence[npt.ArrayLike]]]
Solved = TypeVar("Solved", Solution, HierarchySolution)

# A check of the resolution is a pass over the potential, which costs a good part of a solve.
CHECK_EVERY = 32


class Solver(SampledPlan, Generic[Solved]):
    """Plans for many densities on the same samples: a shape with a spacing, or those of a Grid or a Hierarchy.

    The first solve and every `check_every`-th after it are checked for warnings, and each kind is issued once.
    With 0, none is checked. A solution's `warnings` has its own in any case. For the options, see `Options`.
    """

    @overload
    def __init__(
        self: Solver[HierarchySolution], layout: Hierarchy, *, check_every: int = ..., **options: Unpack[Options]
    ) -> None: ...

    @overload
    def __init__(
        self: Solver[Solution],
        layout: Sequence[int] | Grid,
        spacing: npt.ArrayLike | None = ...,
        origin: npt.ArrayLike | None = ...,
        *,
        check_every: int = ...,
        **options: Unpack[Options],
    ) -> None: ...

    def __init__(
        self,
        layout: Sequence[int] | Grid | Hierarchy,
        spacing: npt.ArrayLike | None = None,
        origin: npt.ArrayLike | None = None,
        *,
        check_every: int = CHECK_EVERY,
        **options: Unpack[Options],
    ) -> None:
        super().__init__("createSolver", layout, spacing, origin, options, check_every)
        self._metadata = carried(layout.metadata if isinstance(layout, (Grid, Hierarchy)) else {})

    def solve(
        self,
        density: Density,
        out: Array | Hierarchy | Sequence[Sequence[Array]] | None = None,
        **options: Unpack[RunOptions],
    ) -> Solved:
        """Takes an array or a Grid. For a hierarchy it takes a Hierarchy, or lists of arrays by level and box.

        The potential is written to `out` if that is given. It is no faster: the memory of a potential that has
        been dropped is used again.
        """
        remote = self._open()
        values = self._values(density, "the density")
        given: list[object] = []
        if out is not None:
            given += [out] if self._counts is None else boxes_of(out, self._counts, "out")
        outs = [check_out(box, shape) for box, shape in zip(given, self._shapes)]
        room = room_for(remote.connection, self._shapes, outs)
        record, kept = self._solve(remote, values, room and self._nested(room), options)
        solution: Solution | HierarchySolution
        if self._counts is None:
            solution = Solution(record, kept, self._options, self._shapes[0])
            boxes = [solution.grid]
        else:
            solution = HierarchySolution(record, kept, self._options)
            boxes = [box for level in solution.potential.levels for box in level]
        own = carried(density.metadata if isinstance(density, (Grid, Hierarchy)) else {})
        if metadata := own or self._metadata:
            solution._mesh().metadata.update(metadata)
            solution._mesh().metadata["name"] = "potential"
        for box, target in zip(boxes, outs):
            box.values = deliver(box.values, target)
        return cast(Solved, solution)

    def empty(self, shape: Sequence[int] | None = None) -> Array:
        """An array that the solver reads in place, which saves `solve` its copy of the density.

        The shape defaults to the grid's. A solution then refers to this array: ask it for points outside the grid
        before the array changes.
        """
        if shape is None and self._counts is not None:
            raise invalid("for a hierarchy, empty needs the shape of a box")
        return self._empty(self._shapes[0] if shape is None else shape)


class VorticitySolver(SampledPlan, Generic[Vector]):
    """Plans for many vorticities on the same samples, which are given as to `Solver`."""

    @overload
    def __init__(
        self: VorticitySolver[Components],
        layout: Hierarchy,
        *,
        check_every: int = ...,
        **options: Unpack[VorticityOptions],
    ) -> None: ...

    @overload
    def __init__(
        self: VorticitySolver[Array],
        layout: Sequence[int] | Grid,
        spacing: npt.ArrayLike | None = ...,
        origin: npt.ArrayLike | None = ...,
        *,
        check_every: int = ...,
        **options: Unpack[VorticityOptions],
    ) -> None: ...

    def __init__(
        self,
        layout: Sequence[int] | Grid | Hierarchy,
        spacing: npt.ArrayLike | None = None,
        origin: npt.ArrayLike | None = None,
        *,
        check_every: int = CHECK_EVERY,
        **options: Unpack[VorticityOptions],
    ) -> None:
        super().__init__("createVorticitySolver", layout, spacing, origin, options, check_every)

    def solve(self, vorticity: npt.ArrayLike | Sequence[Density], **options: Unpack[RunOptions]) -> Flow[Vector]:
        """Takes an array of the shape (3, nx, ny, nz), or three components, each as `Solver.solve` takes it."""
        values = [self._values(part, "a component of the vorticity") for part in components_of(vorticity)]
        record, kept = self._solve(self._open(), values, None, options)
        return Flow(record, kept, self._options, self._shapes[0] if self._counts is None else None)


class ParticleSolver(Plan):
    """Plans for particles like these, and then follows those of each solve, which may move, come and go.

    Warnings are checked as by `Solver`. For the options, see `ParticleOptions`.
    """

    def __init__(
        self,
        positions: npt.ArrayLike | Particles,
        charges: npt.ArrayLike | None = None,
        *,
        check_every: int = CHECK_EVERY,
        **options: Unpack[ParticleOptions],
    ) -> None:
        super().__init__("createSolver", to_record(particles_of(positions, charges)), options, check_every)

    def solve(
        self,
        positions: npt.ArrayLike | Particles,
        charges: npt.ArrayLike | None = None,
        out: Array | None = None,
        *,
        softening: npt.ArrayLike | None = None,
        **options: Unpack[RunOptions],
    ) -> ParticleSolution:
        """Takes positions of the shape (n, 3) with their charges, or Particles. `out` receives the potential.

        If the solver was given a softening for each particle, `softening` takes its place in this solve.
        """
        remote = self._open()
        particles = particles_of(positions, charges)
        shape = (len(particles),)
        target = None if out is None else check_out(out, shape)
        record = to_record(particles)
        if softening is not None:
            if not isinstance(self._options.get("softening"), Values):
                raise invalid("a solve takes a softening only if its solver was given one for each particle")
            record["softening"] = Values(real_array(softening, "softening"))
        room = room_for(remote.connection, [shape])
        solved = self._solve(remote, record, room and room[0], options)
        solution = ParticleSolution(*solved, self._options, particles.metadata)
        solution.potential = cast(Array, deliver(solution.potential, target))
        return solution


def particles_of(positions: npt.ArrayLike | Particles, charges: npt.ArrayLike | None) -> Particles:
    if isinstance(positions, Particles) and charges is None:
        return positions
    if isinstance(positions, Particles) or charges is None:
        raise invalid("expected positions and charges, or Particles alone")
    return Particles(positions, charges)


def components_of(vector: object) -> list[object]:
    parts = list(vector) if hasattr(vector, "__iter__") and getattr(vector, "ndim", 1) > 0 else []
    if len(parts) != 3:
        raise invalid("the vorticity must have the shape (3, nx, ny, nz), or be a list of three components")
    return parts

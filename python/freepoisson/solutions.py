"""What a solve gives.

Every array is the caller's own, and stays valid whatever is solved or closed later. All else is worked out by the
solver process when it is asked for, from the density and the potential that the solution holds.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Generic, Mapping, NamedTuple, Sequence, TypedDict, TypeVar, cast

import numpy as np
import numpy.typing as npt

from . import files
from ._arrays import Array, RealArray, real_array, stacked, triples
from ._calls import Record, Remote, Values, connection, snake_case
from ._convert import carried, check_out, grid_of, hierarchy_of, renamed
from ._outputs import Shape, boxes_of, by_level, deliver, room_for
from .data import Grid, Hierarchy, Metadata
from .errors import FreePoissonError, invalid
from .options import EnergyUnit, LengthUnit, PictureOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack

Components = tuple[Hierarchy, Hierarchy, Hierarchy]
Vector = TypeVar("Vector", Array, Components)


class Timings(NamedTuple):
    """Wall-clock seconds in the solver process. `stages` has the parts of `solve`."""

    plan: float
    solve: float
    stages: Mapping[str, float]


class EnergyScale(NamedTuple):
    """The factors that turn results into a unit of energy. A field has that of the potential, which is per e."""

    potential: float
    energy: float


class Cores(TypedDict):
    """The inner shells that `solve_esp` has modelled."""

    #: The places of their atoms in `metadata["atoms"]`.
    atoms: Sequence[int]
    #: The electrons that were added to reach the net charge.
    restored: float
    #: The rms error to expect on the van der Waals surface, in hartree/e, and the error to expect in the energy.
    surface_error: float
    energy_error: float


class Result:
    """What every solve reports. A pickled copy has the arrays and numbers, and can work out no more."""

    def __init__(self, record: Record, remote: Remote, options: Record) -> None:
        self._record = dict(record)
        self._remote: Remote | None = remote
        self._equation = options.get("equation", "poisson")
        #: ½∫ρφ, or for a flow its kinetic energy at unit density.
        self.energy = float(cast(float, record["energy"]))
        #: What did the work.
        self.method = str(record["method"])
        self.backend = str(record["backend"])
        self.threads = cast(int, record["threads"])

    @property
    def timings(self) -> Timings:
        """How long the plan and the solve took."""
        times = cast("Mapping[str, float]", self._record["timings"])
        return Timings(times["plan"], times["solve"], cast("Mapping[str, float]", times["stages"]))

    @property
    def warnings(self) -> list[str]:
        """The doubts about this result, as sentences."""
        return list(cast("list[str]", self._member("warnings")))

    def _kept(self) -> Remote:
        if self._remote is None:
            raise FreePoissonError("CLOSED", "a copy of a solution has only what was worked out before it was made")
        return self._remote

    def _member(self, name: str) -> object:
        if name not in self._record:
            remote = self._kept()
            self._record.update(cast(Record, remote.connection.call({"on": remote.id, "only": [name]})))
        return self._record[name]

    def _call(self, method: str, *args: object) -> object:
        remote = self._kept()
        return remote.connection.call({"on": remote.id, "call": method}, args)

    def _at(self, method: str, points: npt.ArrayLike, is_vector: bool) -> Array:
        array = triples(points, "points")
        return cast(Array, self._call(method, Values(array))).reshape(array.shape if is_vector else array.shape[:-1])

    def __getstate__(self) -> dict[str, object]:
        if self._remote and not self._remote.connection.process.failure:
            self._member("warnings")
        record = {key: value for key, value in self._record.items() if key != "potential"}
        return {**self.__dict__, "_record": record, "_remote": None}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: energy {self.energy:.10g}, by {self.method} on {self.backend}>"


class ScalarResult(Result):
    """The potential of a density or of particles."""

    def __init__(self, record: Record, remote: Remote, options: Record) -> None:
        super().__init__(record, remote, options)
        #: ∫ρ.
        self.charge = float(cast(float, record["charge"]))

    def potential_at(self, points: npt.ArrayLike) -> Array:
        """φ anywhere in space. Points of the shape (..., 3) give values of the shape (...)."""
        return self._at("potentialAt", points, False)

    def field_at(self, points: npt.ArrayLike) -> Array:
        """−∇φ anywhere in space, in the shape of `points`, which is (..., 3)."""
        return self._at("fieldAt", points, True)

    def magnetic_field_at(self, points: npt.ArrayLike) -> Array:
        """B in tesla, as `field_at`. It needs the option `gamma`."""
        return self._at("magneticFieldAt", points, True)

    def energy_scale(
        self, unit: EnergyUnit, temperature: float | None = None, length_unit: LengthUnit | None = None
    ) -> EnergyScale:
        """For the equation "coulomb" with charges in e, and for `solve_esp`.

        "kT" takes a temperature in kelvin, by default 298.15. `length_unit` defaults to that in the source's metadata.
        """
        options = renamed({**self._length_units(length_unit), "temperature": temperature}, str)
        scale = cast("Mapping[str, float]", connection().call({"call": "energyScale"}, [unit, options]))
        return EnergyScale(float(scale["potential"]), float(scale["energy"]))

    def _length_units(self, given: LengthUnit | None) -> Record:
        if self._equation != "coulomb":
            raise FreePoissonError("INVALID_OPTION", f"an energy unit needs the equation coulomb, not {self._equation}")
        metadata: Metadata = {"length_unit": given} if given else self._metadata()
        return {"lengthUnit": metadata.get("length_unit"), "valueLengthUnit": metadata.get("value_length_unit")}

    def _metadata(self) -> Metadata:
        return self._mesh().metadata

    def plot(self, **options: Unpack[PictureOptions]) -> files.Picture:
        """Three slices through the potential. A notebook shows this picture for the solution itself."""
        return files.plot(self._mesh(), **cast(PictureOptions, {"equation": self._equation, **options}))

    def _room(self, method: str, shapes: Sequence[Shape], outs: Sequence[RealArray]) -> list[Values] | None:
        """Of the library's methods, only `field` takes `out`."""
        return room_for(self._kept().connection, shapes, outs) if method == "field" else None

    def _mesh(self) -> Grid | Hierarchy:
        raise NotImplementedError

    def _repr_png_(self) -> tuple[bytes, dict[str, int]] | None:
        try:
            return self.plot()._repr_png_()
        except FreePoissonError:
            # The notebook then shows the text.
            return None


class SampledResult(ScalarResult):
    """The potential of a density."""

    @property
    def error_estimate(self) -> float:
        """The largest discretisation error to expect in the potential, relative to max|φ|."""
        return float(cast(float, self._member("errorEstimate")))

    def _share_metadata(self, components: Sequence[Grid | Hierarchy]) -> None:
        for component in components:
            component.metadata.update(carried(self._metadata()))


class Solution(SampledResult):
    """The potential of a density on a grid."""

    def __init__(self, record: Record, remote: Remote, options: Record, shape: Sequence[int]) -> None:
        super().__init__(record, remote, options)
        #: The potential with its spacing, origin and metadata, as `write` takes it.
        self.grid = grid_of(cast(Record, record["potential"]), shape)

    @property
    def potential(self) -> Array:
        """φ, in the shape of the density."""
        return cast(Array, self.grid.values)

    def field(self, out: Array | None = None) -> Array:
        """−∇φ, of the shape (3, nx, ny, nz). It is written to `out` if that is given."""
        return self._vector("field", out)

    def magnetic_field(self, out: Array | None = None) -> Array:
        """B in tesla, as `field`. It needs the option `gamma`."""
        return self._vector("magneticField", out)

    def field_grids(self) -> list[Grid]:
        """The components of `field` with their spacing, origin and metadata, as `write` takes them."""
        grids = [grid_of(part, self.grid.shape) for part in cast("list[Record]", self._call("field"))]
        self._share_metadata(grids)
        return grids

    def _vector(self, method: str, out: Array | None) -> Array:
        shape = self.grid.shape
        outs = [] if out is None else list(check_out(out, (3, *shape)))
        room = self._room(method, [shape] * 3, outs)
        parts = cast("list[Record]", self._call(method, {"out": room} if room else {}))
        return cast(Array, deliver(stacked([cast(Array, part["values"]).reshape(shape) for part in parts]), out))

    def _at(self, method: str, points: npt.ArrayLike, is_vector: bool) -> Array:
        """Nothing in a plane depends on z, so its points may leave that out."""
        array = real_array(points, "points")
        if len(self.grid.shape) == 2 and array.shape[-1:] == (2,):
            array = np.insert(array, 2, 0, axis=-1)
        return super()._at(method, array, is_vector)

    def _mesh(self) -> Grid:
        return self.grid


class EspSolution(Solution):
    """A molecule's electrostatic potential in hartree/e. `charge` is its net charge."""

    @property
    def energy_parts(self) -> Mapping[str, float]:
        """The parts of `energy`: "repulsion" of the nuclei, "attraction" and "hartree"."""
        return cast("Mapping[str, float]", self._record["energyParts"])

    @property
    def cores(self) -> Cores | None:
        """For an all-electron density, whose inner shells the grid cannot resolve: how they were modelled."""
        cores = cast("Record | None", self._record.get("cores"))
        return None if cores is None else cast(Cores, renamed(cores, snake_case))

    def _length_units(self, given: LengthUnit | None) -> Record:
        """The results are in hartree, whatever the unit of the file."""
        return {"lengthUnit": "bohr"}


class HierarchySolution(SampledResult):
    """The potential of a density on a hierarchy."""

    def __init__(self, record: Record, remote: Remote, options: Record) -> None:
        super().__init__(record, remote, options)
        #: φ, laid out as the density.
        self.potential = hierarchy_of(cast(Record, record["potential"]))

    def field(self, out: Sequence[Hierarchy | Sequence[Sequence[Array]]] | None = None) -> Components:
        """The x, y and z components of −∇φ. `out` is three hierarchies, or three lists by level and box."""
        return self._vector("field", out)

    def magnetic_field(self, out: Sequence[Hierarchy | Sequence[Sequence[Array]]] | None = None) -> Components:
        """B in tesla, as `field`. It needs the option `gamma`."""
        return self._vector("magneticField", out)

    def _vector(self, method: str, out: Sequence[object] | None) -> Components:
        counts = [len(boxes) for boxes in self.potential.levels]
        shapes = [box.shape for boxes in self.potential.levels for box in boxes] * 3
        if out is not None and len(out) != 3:
            raise invalid(f"out must have three components, not {len(out)}")
        given = [] if out is None else [box for part in out for box in boxes_of(part, counts, "a component of out")]
        outs = [check_out(box, shape) for box, shape in zip(given, shapes)]
        room = self._room(method, shapes, outs)
        options = {"out": by_level(by_level(room, counts * 3), [len(counts)] * 3)} if room else {}
        x, y, z = map(hierarchy_of, cast("list[Record]", self._call(method, options)))
        self._share_metadata([x, y, z])
        for box, target in zip((box for boxes in x.levels + y.levels + z.levels for box in boxes), outs):
            box.values = deliver(box.values, target)
        return x, y, z

    def _mesh(self) -> Hierarchy:
        return self.potential


class ParticleSolution(ScalarResult):
    """No particle acts on itself, but its images do."""

    def __init__(self, record: Record, remote: Remote, options: Record, metadata: Metadata) -> None:
        super().__init__(record, remote, options)
        self._source_metadata = metadata
        #: φ at each particle, from all the others.
        self.potential = cast(Array, record["potential"])

    @property
    def interaction(self) -> str:
        """Which ran: "exact" or "mesh"."""
        return str(self._member("interaction"))

    @cached_property
    def grid(self) -> Grid:
        """The potential of all the particles on a grid."""
        self._record.pop("grid", None)  # It came without its values, which take work.
        return grid_of(cast(Record, self._member("grid")))

    def field(self, out: Array | None = None) -> Array:
        """−∇φ at each particle, of the shape (n, 3). It is written to `out` if that is given."""
        return self._vector("field", out)

    def magnetic_field(self, out: Array | None = None) -> Array:
        """B in tesla, as `field`. It needs the option `gamma`."""
        return self._vector("magneticField", out)

    def _vector(self, method: str, out: Array | None) -> Array:
        shape = (len(self.potential), 3)
        target = None if out is None else check_out(out, shape)
        room = self._room(method, [shape], [] if target is None else [target])
        field = cast(Array, self._call(method, {"out": room[0]} if room else {}))
        return cast(Array, deliver(field.reshape(shape), target))

    def _metadata(self) -> Metadata:
        return self._source_metadata

    def _mesh(self) -> Grid:
        return self.grid


class Flow(Result, Generic[Vector]):
    """The flow that a vorticity induces. A vector is an array (3, nx, ny, nz), or three hierarchies."""

    def __init__(self, record: Record, remote: Remote, options: Record, shape: Sequence[int] | None) -> None:
        super().__init__(record, remote, options)

        def vector(name: str) -> object:
            parts = cast("list[Record]", self._record.pop(name))
            if shape is None:
                return tuple(map(hierarchy_of, parts))
            return stacked([cast(Array, part["values"]).reshape(shape) for part in parts])

        #: u, laid out as the vorticity.
        self.velocity: Vector = cast(Vector, vector("velocity"))
        #: ψ, whose curl is the velocity.
        self.vector_potential: Vector = cast(Vector, vector("vectorPotential"))

    def velocity_at(self, points: npt.ArrayLike) -> Array:
        """The velocity anywhere in space, in the shape of `points`, which is (..., 3)."""
        return self._at("velocityAt", points, True)

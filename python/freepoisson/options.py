"""The options: those of the library, in snake case. An option that is None has its default."""

from __future__ import annotations

from typing import Callable, Literal, Mapping, NamedTuple, Protocol, Sequence, TypedDict, Union

import numpy.typing as npt

Equation = Literal["poisson", "coulomb", "gravity", "si"]
LengthUnit = Literal["bohr", "angstrom"]
EnergyUnit = Literal["hartree", "eV", "kJ/mol", "kcal/mol", "kT"]


class Mirror(NamedTuple):
    """A plane of symmetry. Odd is a grounded plane, even a symmetry plane."""

    axis: Literal["x", "y", "z"]
    at: float
    parity: Literal["even", "odd"]


class Progress(NamedTuple):
    """`fraction` is the share of the whole solve that is done, from 0 to 1."""

    stage: str
    fraction: float


class Signal(Protocol):
    """What cancels a solve from another thread, such as a `threading.Event`."""

    def is_set(self) -> bool: ...


class RunOptions(TypedDict, total=False):
    """Options of one solve."""

    #: Once it is set, the solve ends with the error ABORTED.
    signal: Signal | None
    #: Called in the caller's thread. An exception from it cancels the solve and passes through.
    on_progress: Callable[[Progress], object] | None


class MethodOptions(RunOptions, total=False):
    """Options of every kind of source."""

    #: Default "auto".
    method: Literal["auto", "james", "mlc", "spectral", "integrated"]
    #: Relative to max|φ|, from 1e-3 to 1e-10. Default 1e-6.
    tolerance: float
    #: The default, "auto", is native if there is a C compiler.
    backend: Literal["auto", "wasm", "native"]
    #: Default all cores.
    threads: int | None


class SchemeOptions(MethodOptions, total=False):
    """Options of densities and of vorticities."""

    #: The axes along which space repeats, each with its period. True takes it from a grid or a hierarchy.
    periodic: Mapping[str, bool | float] | None
    #: Default "default", of sixth order.
    scheme: Literal["default", "paper"]
    #: For the paper's scheme: where the Mehrstellen term goes.
    mehrstellen: Literal["density", "potential"]
    #: For the paper's scheme with "mlc": whether each patch's mean density is treated analytically.
    monopole_separation: bool


class VorticityOptions(SchemeOptions, total=False):
    """Options of `solve_vorticity` and `VorticitySolver`."""

    #: Slip walls, up to two on an axis, each a tuple such as ("z", 0) or a dict with "axis" and "at".
    walls: Sequence[Union[tuple[str, float], Mapping[str, object]]] | None


class Options(SchemeOptions, total=False):
    """Options of `solve` and `Solver`."""

    #: Default "poisson": ∇²φ = ρ.
    equation: Equation
    #: The gravitational constant, for "gravity". Default 1.
    G: float | None
    #: Up to two on an axis, each a `Mirror`, a tuple like it or a dict with its keys.
    mirrors: Sequence[Union[Mirror, tuple[str, float, str], Mapping[str, object]]] | None
    #: κ in exp(−κr)/r. Default 0.
    screening: float
    #: With "si": the source moves along +z with this Lorentz factor, and the solution has `magnetic_field`.
    gamma: float | None


class MeshRequest(TypedDict, total=False):
    """The particles' grid. With only a shape or only a spacing, the rest is fitted to the particles."""

    shape: Sequence[int]
    spacing: npt.ArrayLike
    origin: npt.ArrayLike


class ParticleOptions(Options, total=False):
    """Options of `solve_particles` and `ParticleSolver`."""

    #: The default, "auto", is "mesh" if `grid`, `deposit`, `method`, `scheme` or `gamma` is given, else "exact".
    interaction: Literal["auto", "exact", "mesh"]
    #: ε of the cubic spline: one number, or one for each particle.
    softening: npt.ArrayLike | None
    #: Triangular-shaped cloud, the default, or cloud in cell.
    deposit: Literal["tsc", "cic"]
    grid: MeshRequest | None


class EspOptions(MethodOptions, total=False):
    """Options of `solve_esp`."""

    #: The molecule's net charge. By default it is found from the density, where that is clear.
    charge: float | None


class ReadOptions(TypedDict, total=False):
    """Options of `read`."""

    #: The array to read, where a file has several. In a table, the column of charges.
    variable: str | None
    #: These replace a grid's own.
    spacing: npt.ArrayLike | None
    origin: npt.ArrayLike | None
    #: The unit that the file's lengths are really in. No number is changed.
    length_unit: LengthUnit | None
    #: The names of a table's columns, in order. "-" skips one, and "weight" multiplies the charge.
    columns: str | Sequence[str] | None
    #: For positions without charges: each particle gets an equal share of it.
    total_charge: float | None
    #: Takes a .npy array of two dimensions for a grid, and not for a table of particles.
    planar: bool
    signal: Signal | None


class PictureOptions(TypedDict, total=False):
    """Options of `plot`."""

    #: Where the slices cross. A coordinate that is None is that of the largest magnitude.
    slice: Sequence[float | None] | None
    #: A logarithmic colour scale.
    log: bool
    #: The values at the ends of the colour bar.
    range: Sequence[float] | None
    #: How many times smaller than the data the part in view is.
    zoom: float
    title: str
    #: The name and the unit of the values.
    name: str
    unit: str

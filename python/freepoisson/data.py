"""Grids, hierarchies and particles: what is solved, read and written."""

from __future__ import annotations

from typing import Iterable, Literal, Mapping, Sequence, TypedDict

import numpy as np
import numpy.typing as npt

from ._arrays import RealArray, real_array, triples
from .errors import invalid
from .options import LengthUnit


class Atom(TypedDict):
    """`charge` is the nuclear charge column of a cube file: 0 if unset, reduced under a core potential."""

    atomic_number: int
    charge: float
    position: Sequence[float]


class Metadata(TypedDict, total=False):
    """What a file says beside its numbers. A solve carries the length unit and the atoms to its result."""

    #: The name of the quantity.
    name: str
    #: The unit of every position and spacing, and the one that the values are built on where that differs.
    length_unit: LengthUnit
    value_length_unit: LengthUnit
    #: Every array that the file holds, where it has several.
    variables: Sequence[str]
    atoms: Sequence[Atom]
    #: For "length" and "charge" of particles: the unit's "symbol", and its size "si" in metres or coulombs.
    units: Mapping[str, Mapping[str, str | float]]
    #: Text for each particle, by column.
    labels: Mapping[str, Sequence[str]]
    #: As the options of these names take them. They apply only if they are passed on.
    softening: npt.ArrayLike
    periodic: Mapping[str, bool | float]
    #: Set for a grid that was an array of two dimensions.
    planar: bool
    #: The edges of the simulation's box.
    box_size: Sequence[float]
    #: What the reader assumed or found doubtful.
    warnings: Sequence[str]


class Grid:
    """Samples on a uniform lattice: `values[i, j, k]` lies at `origin + spacing * (i, j, k)`.

    `values` is a real array of any layout and type, and is not copied. One of two dimensions is a single layer
    along z, whose spacing and origin may be pairs. `spacing` is one step, a step for each axis, or three step
    vectors as the rows of a matrix.
    """

    def __init__(
        self,
        values: npt.ArrayLike,
        spacing: npt.ArrayLike,
        origin: npt.ArrayLike = (0.0, 0.0, 0.0),
        metadata: Metadata | None = None,
    ) -> None:
        self.values: RealArray = real_array(values, "a grid's values")
        if self.values.ndim not in (2, 3):
            raise invalid(f"a grid's values must have the shape (nx, ny, nz), not {self.values.shape}")
        self.spacing = spacing
        self.origin = origin
        self.metadata: Metadata = metadata or {}

    @property
    def shape(self) -> tuple[int, ...]:
        """That of `values`."""
        return self.values.shape

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> RealArray:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        return f"<Grid of shape {self.shape}, spacing {self.spacing!r}, origin {self.origin!r}>"


class Hierarchy:
    """Levels of boxes in physical coordinates, coarsest first. Finer data replace what they cover.

    With `centering="cell"`, a box's origin is the centre of its first cell, and `samples` says whether the values
    are those at the centres or the means over the cells.
    """

    def __init__(
        self,
        levels: Iterable[Iterable[Grid]],
        centering: Literal["node", "cell"],
        samples: Literal["point", "average"] | None = None,
        metadata: Metadata | None = None,
    ) -> None:
        refusal = invalid("a hierarchy is a list of levels, each a list of Grids")
        try:
            self.levels = [list(boxes) for boxes in levels]
        except TypeError:
            raise refusal from None
        if not all(isinstance(box, Grid) for boxes in self.levels for box in boxes):
            raise refusal
        self.centering = centering
        self.samples = samples
        self.metadata: Metadata = metadata or {}

    def __repr__(self) -> str:
        return f"<Hierarchy of {self.centering}s, with {[len(boxes) for boxes in self.levels]} boxes by level>"


class Particles:
    """Point charges or masses. `positions` has the shape (n, 3), and `charges` is n numbers, or one for all."""

    def __init__(self, positions: npt.ArrayLike, charges: npt.ArrayLike, metadata: Metadata | None = None) -> None:
        self.positions: RealArray = triples(positions, "positions")
        self.charges: RealArray = real_array(charges, "charges")
        if self.positions.ndim != 2:
            raise invalid(f"positions must have the shape (n, 3), not {self.positions.shape}")
        count = len(self.positions)
        if self.charges.ndim == 0:
            self.charges = np.full(count, self.charges)
        if self.charges.shape != (count,):
            raise invalid(f"{count} positions need charges of the shape ({count},), not {self.charges.shape}")
        self.metadata: Metadata = metadata or {}

    def __len__(self) -> int:
        return len(self.charges)

    def __repr__(self) -> str:
        return f"<Particles: {len(self)}>"

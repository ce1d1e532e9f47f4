"""Between this package's classes and names, and the library's plain objects."""

from __future__ import annotations

from typing import Callable, Literal, Mapping, Sequence, cast

import numpy as np
import numpy.typing as npt

from ._arrays import Array, RealArray, real_array
from ._calls import Record, Values, camel_case, snake_case
from .data import Grid, Hierarchy, Metadata, Particles
from .errors import FreePoissonError, invalid
from .options import Mirror, RunOptions

CARRIED_KEYS = ("length_unit", "value_length_unit", "atoms")


def renamed(record: Record, rename: Callable[[str], str]) -> dict[str, object]:
    return {rename(key): value for key, value in record.items() if value is not None}


def split_options(options: Record) -> tuple[dict[str, object], RunOptions]:
    """The options that the library checks, whether or not this package knows them, and those that stay here."""
    sent = renamed(options, camel_case)
    signal, on_progress = sent.pop("signal", None), sent.pop("onProgress", None)
    if signal is not None and not hasattr(signal, "is_set"):
        raise FreePoissonError("INVALID_OPTION", f"signal must be a threading.Event or like one, not {signal!r:.60}")
    if on_progress is not None and not callable(on_progress):
        raise FreePoissonError("INVALID_OPTION", f"on_progress must be a function, not {on_progress!r:.60}")
    for name, keys in (("mirrors", Mirror._fields), ("walls", Mirror._fields[:2])):
        if name in sent:
            sent[name] = _planes(sent[name], keys)
    if isinstance(grid := sent.get("grid"), Grid):
        sent["grid"] = layout_record(grid.shape, grid.spacing, grid.origin)
    return _with_softening(sent), cast(RunOptions, {"signal": signal, "on_progress": on_progress})


def _planes(given: object, keys: Sequence[str]) -> object:
    """One plane or a list of them, as a list of dicts. Anything else is left for the library to refuse."""
    if isinstance(given, Mapping) or (isinstance(given, (list, tuple)) and given and isinstance(given[0], str)):
        given = [given]
    if not isinstance(given, (list, tuple)):
        return given
    return [dict(zip(keys, one)) if isinstance(one, (list, tuple)) and len(one) == len(keys) else one for one in given]


def _with_softening(record: dict[str, object]) -> dict[str, object]:
    if "softening" in record:
        softening = real_array(cast(npt.ArrayLike, record["softening"]), "softening")
        record["softening"] = Values(softening) if softening.ndim else softening
    return record


def _renamed_metadata(metadata: Record, rename: Callable[[str], str]) -> dict[str, object]:
    """The keys of `labels` are a file's own words, and stay."""
    result = renamed(metadata, rename)
    if "atoms" in result:
        result["atoms"] = [renamed(atom, rename) for atom in cast("list[Record]", result["atoms"])]
    return result


def layout_record(shape: Sequence[int], spacing: object, origin: object) -> dict[str, object]:
    """A plane is one layer at z = 0, as thick as its step along x, unless it is given three numbers."""
    if len(shape) == 2:
        shape = [*shape, 1]
        if steps := _pair(spacing):
            spacing = (*steps, steps[0])
        if corner := _pair(origin):
            origin = (*corner, 0.0)
    return {"shape": shape, "spacing": spacing, "origin": origin}


def _pair(given: object) -> Sequence[object] | None:
    entries = given.tolist() if isinstance(given, np.ndarray) else given
    return entries if isinstance(entries, (list, tuple)) and len(entries) == 2 else None


def to_record(data: Grid | Hierarchy | Particles, with_values: bool = True) -> dict[str, object]:
    record: dict[str, object]
    if isinstance(data, Grid):
        record = layout_record(data.shape, data.spacing, data.origin)
        if with_values:
            record["values"] = Values(real_array(data.values, "a grid's values"))
    elif isinstance(data, Hierarchy):
        levels = [[to_record(box, with_values) for box in boxes] for boxes in data.levels]
        record = renamed({"centering": data.centering, "samples": data.samples, "levels": levels}, str)
    elif isinstance(data, Particles):
        checked = Particles(data.positions, data.charges)
        record = {"positions": Values(checked.positions), "charges": Values(checked.charges)}
    else:
        raise invalid(
            f"expected a Grid, a Hierarchy or Particles, not {type(data).__name__}: an array becomes a Grid with "
            "Grid(values, spacing), and a solution on a grid has one in `grid`"
        )
    metadata = _with_softening(_renamed_metadata(data.metadata, camel_case))
    if isinstance(data, Grid) and data.values.ndim == 2:
        metadata["planar"] = True
    if metadata:
        record["metadata"] = metadata
    return record


def _metadata_of(record: Record) -> Metadata:
    return cast(Metadata, _renamed_metadata(cast(Record, record.get("metadata", {})), snake_case))


def carried(metadata: Metadata) -> Metadata:
    """What a result keeps of its source's metadata. The library's solvers plan for a bare layout, and keep none."""
    return cast(Metadata, {key: value for key, value in metadata.items() if key in CARRIED_KEYS})


def floats(value: object) -> npt.ArrayLike:
    """JSON has one kind of number, and no tuples."""
    return cast(npt.ArrayLike, tuple(map(floats, value)) if isinstance(value, list) else float(cast(float, value)))


def grid_of(record: Record, shape: Sequence[int] | None = None) -> Grid:
    metadata = _metadata_of(record)
    if shape is None:
        shape = cast("list[int]", record["shape"])
        shape = shape[:2] if metadata.get("planar") and shape[2] == 1 else shape
    values = cast(Array, record["values"]).reshape(shape)
    return Grid(values, floats(record["spacing"]), floats(record.get("origin", [0, 0, 0])), metadata)


def hierarchy_of(record: Record) -> Hierarchy:
    levels = [[grid_of(box) for box in boxes] for boxes in cast("list[list[Record]]", record["levels"])]
    samples = cast('Literal["point", "average"] | None', record.get("samples"))
    return Hierarchy(levels, cast('Literal["node", "cell"]', record["centering"]), samples, _metadata_of(record))


def from_record(record: Record) -> Grid | Hierarchy | Particles:
    if "positions" in record:
        positions, charges = cast(Array, record["positions"]), cast(Array, record["charges"])
        return Particles(positions.reshape(-1, 3), charges, _metadata_of(record))
    return hierarchy_of(record) if "levels" in record else grid_of(record)


def check_out(out: object, shape: tuple[int, ...]) -> RealArray:
    if not (isinstance(out, np.ndarray) and out.dtype == np.float64 and out.shape == shape and out.flags.writeable):
        raise invalid(f"out must be a writable float64 array of the shape {shape}")
    return out


def check_plane(shape: Sequence[int], options: Record) -> None:
    periodic = options.get("periodic")
    if len(shape) == 2 and not (isinstance(periodic, Mapping) and periodic.get("z")):
        other = "call solve_particles for positions" if shape[1] == 3 else "add an axis for one layer in open space"
        raise invalid(
            f"the shape {tuple(shape)} has two dimensions: pass periodic={{'z': True}} for a problem in 2D, or {other}"
        )

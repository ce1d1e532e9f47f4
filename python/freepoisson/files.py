"""Files and pictures."""

from __future__ import annotations

import base64
import os
import struct
from typing import TYPE_CHECKING, Mapping, Sequence, Union, cast

import numpy.typing as npt

from ._arrays import real_array
from ._calls import Record, Values, connection
from ._convert import from_record, split_options, to_record
from .data import Grid, Hierarchy, Particles
from .errors import FreePoissonError, invalid, warn
from .options import PictureOptions, ReadOptions, Signal

if TYPE_CHECKING:
    from typing_extensions import Unpack

PathName = Union[str, "os.PathLike[str]"]


def _absolute(path: PathName) -> str:
    """The server stays in the folder where it started."""
    return os.path.join(os.getcwd(), os.fsdecode(path))


def read(path: PathName, **options: Unpack[ReadOptions]) -> Grid | Hierarchy | Particles:
    """Reads a file of any format that the command reads. What the reader assumed is issued as warnings."""
    sent, run = split_options(options)
    data = from_record(cast(Record, connection().call({"call": "read"}, [_absolute(path), sent], run)))
    warn(data.metadata.get("warnings", ()))
    return data


def write(
    path: PathName,
    data: Grid | Hierarchy | Particles | Sequence[Grid] | Sequence[Hierarchy],
    *,
    name: str | None = None,
    columns: Mapping[str, npt.ArrayLike] | None = None,
    signal: Signal | None = None,
) -> list[str]:
    """Writes data, or the three components of a vector, in the format of the extension. Gives the files' paths.

    `name` is that of the quantity. For particles, `columns` has more columns, each of the shape (n,) or (n, 3).
    """
    if isinstance(data, (list, tuple)) and len(data) != 3:
        raise invalid(f"a vector has three components, not {len(data)}")
    record = list(map(to_record, data)) if isinstance(data, (list, tuple)) else to_record(cast(Grid, data))
    sent, run = split_options({"name": name, "signal": signal})
    if columns:
        sent["columns"] = {key: Values(real_array(values, f"the column {key}")) for key, values in columns.items()}
    written = cast(Record, connection().call({"call": "write"}, [_absolute(path), record, sent], run))
    warn(cast("list[str]", written["warnings"]))
    return cast("list[str]", written["files"])


class Picture:
    """Three slices and a colour bar. A notebook shows it, and `png` has its bytes."""

    def __init__(self, png: bytes, density: float) -> None:
        self.png = png
        self._density = density

    def save(self, path: PathName) -> None:
        """Writes it as a PNG file."""
        if not os.fsdecode(path).lower().endswith(".png"):
            raise FreePoissonError("INVALID_OPTION", f"{path}: a picture's name must end in .png")
        try:
            with open(path, "wb") as file:
                file.write(self.png)
        except OSError as error:
            raise FreePoissonError("IO", f"{path}: cannot write: {error.strerror}") from error

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        width, height = struct.unpack_from(">II", self.png, 16)
        return self.png, {"width": round(width / self._density), "height": round(height / self._density)}


def plot(data: Grid | Hierarchy, **options: Unpack[PictureOptions]) -> Picture:
    """Draws three slices through a grid or a hierarchy."""
    if isinstance(data, Particles):
        raise FreePoissonError("UNSUPPORTED", "particles have no slices: their solution's plot() draws the potential")
    sent, run = split_options(options)
    drawn = cast(Record, connection().call({"call": "plot"}, [to_record(data), sent], run))
    warn(cast("list[str]", drawn["warnings"]))
    return Picture(base64.b64decode(cast(str, drawn["png"])), cast(float, drawn["density"]))

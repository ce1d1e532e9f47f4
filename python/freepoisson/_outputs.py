"""Where the server writes a result: in shared memory if it can, which then needs no copy."""

from __future__ import annotations

import math
from typing import Sequence

from ._arrays import RealArray, address, copy
from ._calls import Connection, Values
from ._segments import Use
from .data import Grid, Hierarchy
from .errors import invalid

Shape = Sequence[int]


def room_for(connection: Connection, shapes: Sequence[Shape], outs: Sequence[RealArray] = ()) -> list[Values] | None:
    """An array for each shape. They are the caller's `outs` if the server can reach those."""
    if outs and all(connection.pool.find(out, Use()) for out in outs):
        return [Values(out) for out in outs]
    sizes = [math.prod(shape) for shape in shapes]
    whole = connection.empty(sum(sizes))
    if whole is None:
        return None
    parts, start = [], 0
    for size in sizes:
        parts.append(Values(whole[start:start + size]))
        start += size
    return parts


def deliver(result: RealArray, out: RealArray | None) -> RealArray:
    if out is None:
        return result
    if address(out) != address(result):
        copy(out, result)
    return out


def by_level(entries: Sequence[object], counts: Sequence[int]) -> list[list[object]]:
    rest = iter(entries)
    return [[next(rest) for _ in range(count)] for count in counts]


def boxes_of(data: object, counts: Sequence[int], what: str) -> list[object]:
    """The arrays of a Hierarchy, or of lists by level and box, as one list."""
    levels = data.levels if isinstance(data, Hierarchy) else data
    if (
        not isinstance(levels, (list, tuple))
        or not all(isinstance(boxes, (list, tuple)) for boxes in levels)
        or [len(boxes) for boxes in levels] != list(counts)
    ):
        raise invalid(f"{what} must be a Hierarchy, or a list of {len(counts)} levels, with {list(counts)} arrays")
    return [box.values if isinstance(box, Grid) else box for boxes in levels for box in boxes]

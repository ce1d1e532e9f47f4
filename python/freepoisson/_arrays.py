"""From any real NumPy array to float64 in C order, and back."""

from __future__ import annotations

import os
import threading
from typing import Sequence

import numpy as np
import numpy.typing as npt

from .errors import invalid

Array = npt.NDArray[np.float64]
RealArray = npt.NDArray[np.generic]

# With fewer values for each thread than this, starting a thread costs more than it saves.
VALUES_PER_THREAD = 2**20
# A few threads use up the bandwidth of memory.
MOST_THREADS = 4
# A smaller array is in the cache, in any order.
CACHED_VALUES = 2**17


def real_array(values: npt.ArrayLike, what: str) -> RealArray:
    """`values` as an array of real numbers, in its own layout and type."""
    if type(values) is not np.ndarray and isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise invalid(f"{what} has masked values: fill them first")
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise invalid(f"{what} must be an array of real numbers: {error}") from None
    if array.dtype.kind not in "fiub":
        found = type(values).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
        raise invalid(f"{what} must be an array of real numbers, not {found}")
    return array


def triples(points: npt.ArrayLike, what: str) -> RealArray:
    array = real_array(points, what)
    if array.shape == (0,):
        return array.reshape(0, 3)
    if array.shape[-1:] != (3,):
        raise invalid(f"{what} must have the shape (n, 3), not {array.shape}")
    return array


def address(array: RealArray) -> int:
    start: int = array.__array_interface__["data"][0]
    return start


def is_plain(array: RealArray) -> bool:
    """Whether the solver can use it as it is."""
    return array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned


def _fastest_axis(array: RealArray) -> int:
    steps = [abs(stride) if n > 1 and stride else np.inf for n, stride in zip(array.shape, array.strides)]
    return steps.index(min(steps))


def _transpose_planes(target: RealArray, source: RealArray) -> None:
    """Copies planes whose rows are contiguous in `source`, and whose columns are in `target`.

    NumPy would walk across the rows, and rows that lie a power of two apart evict each other from the cache.
    So each plane goes through a buffer with rows of another length.
    """
    rows, columns = source.shape[1:]
    buffer = np.empty((rows, columns // 16 * 16 + 24))[:, :columns]
    for target_plane, source_plane in zip(target, source):
        np.copyto(buffer, source_plane, casting="unsafe")
        np.copyto(target_plane, buffer)


def _copy_plainly(target: RealArray, source: RealArray) -> None:
    np.copyto(target, source, casting="unsafe")


def copy(target: RealArray, source: RealArray) -> None:
    """Copies between arrays of one shape and any layouts, on several threads if they are large."""
    if source.size <= CACHED_VALUES:
        return _copy_plainly(target, source)
    work = _copy_plainly
    written, read = _fastest_axis(target), _fastest_axis(source)
    if source.ndim == 4:
        for target_part, source_part in zip(target, source):
            copy(target_part, source_part)
        return
    if source.ndim == 3 and written != read:
        axes = (3 - written - read, written, read)
        target, source, work = target.transpose(axes), source.transpose(axes), _transpose_planes
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    parts = max(1, min(cores, MOST_THREADS, source.size // VALUES_PER_THREAD))
    failures: list[Exception] = []

    def copy_part(target: RealArray, source: RealArray) -> None:
        try:
            work(target, source)
        except Exception as error:
            failures.append(error)

    own, *others = zip(np.array_split(target, parts), np.array_split(source, parts))
    threads = [threading.Thread(target=copy_part, args=pair) for pair in others]
    for thread in threads:
        thread.start()
    copy_part(*own)
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]


def stacked(parts: Sequence[RealArray]) -> RealArray:
    """`np.stack`, without the copy if the parts already follow each other in one array."""
    first = parts[0]
    if first.base is not None and all(
        part.base is first.base and part.flags.c_contiguous and address(part) == address(first) + i * first.nbytes
        for i, part in enumerate(parts)
    ):
        return np.lib.stride_tricks.as_strided(first, (len(parts), *first.shape), (first.nbytes, *first.strides))
    return np.stack(parts)

"""Shared memory: files without a name, which this process and the server both map.

The caller gets ordinary arrays that lie in these segments. A segment is used again once no array refers to it.
"""

from __future__ import annotations

import ctypes
import functools
import mmap
import os
import tempfile
import threading
import time
import weakref
from typing import Callable

import numpy as np

from ._arrays import Array, RealArray, address, is_plain

MAP_FIXED = 0x10
HUGE_PAGE_BYTES = 2**21
# Free segments are kept for this long, and no more than so many.
IDLE_SECONDS = 10.0
MOST_FREE = 8
# Each segment that is still shared holds a file descriptor, and each of any kind a mapping.
MOST_SHARED = 64
MOST_SEGMENTS = 8192


@functools.lru_cache(maxsize=None)
def _libc() -> ctypes.CDLL:
    libc = ctypes.CDLL(None, use_errno=True)
    libc.mmap.restype = ctypes.c_ssize_t
    libc.mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_int64]
    return libc


def _map_over(start: int, size: int, flags: int, file: int) -> None:
    if _libc().mmap(start, size, mmap.PROT_READ | mmap.PROT_WRITE, flags | MAP_FIXED, file, 0) == -1:
        raise OSError(ctypes.get_errno(), "cannot map shared memory")


def _nameless_file() -> int:
    """Not every build of Python has `os.memfd_create`. Negative where the system has none."""
    if not hasattr(_libc(), "memfd_create") or not os.path.isdir(f"/proc/{os.getpid()}/fd"):
        return -1
    file: int = _libc().memfd_create(b"freepoisson", 1)  # MFD_CLOEXEC
    return file


class Use:
    """A request's hold on the segments that the server reads or writes for it."""

    def __init__(self) -> None:
        self.is_over = False
        # Whole segments, by id.
        self.arrays: dict[int, Array] = {}


class Lease:
    """The owner of all arrays in a segment, as NumPy sees it."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self.__array_interface__ = {
            "version": 3,
            "typestr": "<f8",
            "shape": (segment.count,),
            "data": (segment.start, False),
        }


class Segment:
    file = -1

    def __init__(self, count: int, announce: Callable[[str, int], object]) -> None:
        """`announce` has the server map a path, and gives what holds it there."""
        self.count = count
        self.last_used = time.monotonic()
        self._uses: list[weakref.ref[Use]] = []
        self.lease: Callable[[], Lease | None] = lambda: None
        # False once another process may read the file: nothing may be written to it again.
        self.is_reusable = True
        # Closing this mapping also removes the one that is laid over it, at an address that suits huge pages.
        self._room = mmap.mmap(-1, 8 * count + HUGE_PAGE_BYTES, flags=mmap.MAP_PRIVATE)
        self.start = -(-address(np.frombuffer(self._room, np.uint8)) // HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES
        self.file, name = _nameless_file(), None
        if self.file < 0:
            self.file, name = tempfile.mkstemp(prefix="freepoisson-")
        try:
            os.fchmod(self.file, 0o600)
            os.ftruncate(self.file, 8 * count)
            _map_over(self.start, 8 * count, mmap.MAP_SHARED, self.file)
            self.remote = announce(name or f"/proc/{os.getpid()}/fd/{self.file}", count)
        finally:
            if name:
                os.unlink(name)
        _all.add(self)

    def __del__(self, close: Callable[[int], None] = os.close) -> None:
        if self.file >= 0:
            close(self.file)

    @property
    def is_busy(self) -> bool:
        self._uses = [held for held in self._uses if (use := held()) and not use.is_over]
        return bool(self._uses)

    def hold(self, use: Use) -> None:
        self.last_used = time.monotonic()
        self._uses = [*self._uses, weakref.ref(use)] if self.is_busy else [weakref.ref(use)]

    def make_private(self) -> None:
        """From now on the arrays here are copied on write, as those of `np.empty` are after a fork."""
        self.is_reusable = False
        if self.file >= 0:
            _map_over(self.start, 8 * self.count, mmap.MAP_PRIVATE, self.file)
            file, self.file = self.file, -1
            os.close(file)


_all: weakref.WeakSet[Segment] = weakref.WeakSet()
_lock = threading.RLock()


def _lease_of(array: object) -> Lease | None:
    while array is not None and not isinstance(array, Lease):
        array = getattr(array, "base", None)
    return array


class Pool:
    """The segments of one server. No finalizer runs when an array is dropped, since it could swallow a Ctrl-C."""

    def __init__(self) -> None:
        self._segments: list[Segment] = []

    def take(self, count: int, use: Use, announce: Callable[[str, int], object]) -> Lease | None:
        """Room for `count` values, held for `use`."""
        with _lock:
            fitting = [
                segment
                for segment in self._segments
                if count <= segment.count <= 1.3 * _rounded(count) and segment.is_reusable and not segment.lease()
            ]
            if fitting:
                return self._lend(max(fitting, key=lambda segment: segment.last_used), use)
            self.trim()
            if len(self._segments) >= MOST_SEGMENTS:
                return None
            shared = [segment for segment in _all if segment.file >= 0 and not segment.is_busy]
            for segment in sorted(shared, key=lambda segment: segment.last_used)[:-MOST_SHARED]:
                segment.make_private()
        segment = Segment(_rounded(count), announce)
        with _lock:
            lease = self._lend(segment, use)
            self._segments.append(segment)
            return lease

    def find(self, array: RealArray, use: Use) -> Lease | None:
        """The lease of an array that the server can use in place. It is then held for `use`."""
        lease = _lease_of(array)
        if lease is None or not is_plain(array):
            return None
        with _lock:
            if not lease.segment.is_reusable or lease.segment not in self._segments:
                return None
            lease.segment.hold(use)
            return lease

    def trim(self, keep: int = MOST_FREE) -> None:
        """Gives free segments back to the system, but for the `keep` that were used last, if that was lately."""
        with _lock:
            free = [segment for segment in self._segments if not segment.lease()]
            oldest = time.monotonic() - IDLE_SECONDS
            worthy = [segment for segment in free if segment.is_reusable and segment.last_used > oldest]
            surplus = set(free) - set(sorted(worthy, key=lambda segment: -segment.last_used)[:keep])
            self._segments = [segment for segment in self._segments if segment not in surplus]

    def clear(self) -> None:
        self._segments = []

    @staticmethod
    def _lend(segment: Segment, use: Use) -> Lease:
        lease = Lease(segment)
        segment.lease = weakref.ref(lease)
        segment.hold(use)
        return lease


def _rounded(count: int) -> int:
    """Whole pages, and huge ones where the waste is small."""
    unit = (HUGE_PAGE_BYTES if 8 * count > 2 * HUGE_PAGE_BYTES else 2**16) // 8
    return -(-count // unit) * unit


def _before_fork() -> None:
    _lock.acquire()
    for segment in _all:
        if segment.lease():
            segment.is_reusable = False
            # A request of another thread needs the server to see its writes.
            if not segment.is_busy:
                segment.make_private()


def _in_forked_child() -> None:
    global _lock
    _lock = threading.RLock()
    for segment in _all:
        segment.make_private()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=lambda: _lock.release(), after_in_child=_in_forked_child)

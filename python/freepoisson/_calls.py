"""Calls of the library's functions in the one server that all solvers of a process share."""

from __future__ import annotations

import atexit
import json
import math
import os
import queue
import re
import threading
import time
from typing import Callable, Mapping, NamedTuple, Sequence, cast

import numpy as np

from ._arrays import Array, RealArray, address, copy, is_plain
from ._process import Reply, Request, ServerProcess
from ._segments import Lease, Pool, Use
from .errors import FreePoissonError, invalid
from .options import Progress, RunOptions

Record = Mapping[str, object]

# Up to this many values go through the pipes as fast as through shared memory.
INLINE_VALUES = 2**13
# How often a wait looks at the caller's signal.
POLL_SECONDS = 0.05
# How long a cancelled request gets to stop before the caller goes on without it.
CANCEL_SECONDS = 0.4


class Values(NamedTuple):
    """An array to send as float64 values. Any other array in the arguments is sent as nested lists."""

    array: RealArray


class Remote:
    """A solver, solution or segment that the server keeps for as long as this object lives."""

    def __init__(self, connection: Connection, request: Request) -> None:
        self.connection = connection
        self.id = request.id
        # The result reads the segments that its request named.
        self.arrays = request.arrays
        connection.process.drop_with(self, self.id)


def _encoded(value: object, place: Callable[[RealArray], object]) -> object:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, (float, np.floating)):
        if math.isfinite(value):
            return float(value)
        return {"$number": "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"}
    if isinstance(value, Values):
        return {"$array": place(value.array)}
    if isinstance(value, (list, tuple)):
        return [_encoded(entry, place) for entry in value]
    if isinstance(value, Mapping):
        return {str(key): _encoded(entry, place) for key, entry in value.items()}
    raise invalid(f"expected numbers, text, lists or dicts, not {value!r:.60}")


def _error(error: Mapping[str, str]) -> FreePoissonError:
    """Options get their Python names. The user's own text is in quotes, and stays."""
    code, message = error["code"], error["message"]
    if code == "INVALID_OPTION":
        camel = r'"[^"]*"|(?<![\w/.])[a-z]{2,}(?:[A-Z][a-z]+)+(?![\w/]|\.\w)'
        message = re.sub(camel, lambda found: found[0] if found[0][0] == '"' else snake_case(found[0]), message)
        message = re.sub(r'^unknown option "\w+"', lambda found: snake_case(found[0]), message)
    return FreePoissonError(code, message)


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])[A-Z]", lambda letter: f"_{letter[0].lower()}", name)


def camel_case(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.capitalize() for word in rest)


class Connection:
    def __init__(self) -> None:
        self.pool = Pool()
        self.process = ServerProcess(self._tidy)
        self._segment_values: int | None = None

    def call(self, body: Record, args: Sequence[object] = (), run: RunOptions | None = None) -> object:
        """`body` has the request's other keys."""
        return self._ask(Request(next(self.process.ids)), body, args, run or {})

    def keep(self, body: Record, args: Sequence[object], run: RunOptions | None = None) -> tuple[Record, Remote]:
        """As `call`, for a result that the server keeps."""
        request = Request(next(self.process.ids))
        remote = Remote(self, request)
        return cast(Record, self._ask(request, {**body, "keep": True}, args, run or {})), remote

    def _ask(self, request: Request, body: Record, args: Sequence[object], run: RunOptions) -> object:
        places: list[tuple[RealArray, list[int]]] = []

        def place(array: RealArray) -> list[int]:
            lease = self.pool.find(array, request)
            if lease:
                return self._place(lease, request, (address(array) - lease.segment.start) // 8, array.size)
            places.append((array, []))
            return places[-1][1]

        message = {**body, "args": _encoded(args, place), "inline": INLINE_VALUES}
        if run.get("on_progress"):
            message["progress"] = True
        inline = self._stage(places, request)
        try:
            self._check_signal(run)
            self.process.send(request, message, inline)
            return self._await(request, run)
        except BaseException:
            self._cancel(request)
            raise

    def empty(self, count: int) -> Array | None:
        """Values that the server can use in place, unless they are better sent through the pipes."""
        use = Use()
        lease = self._take(count, use)
        return np.asarray(lease)[:count] if lease else None

    def _take(self, count: int, use: Use) -> Lease | None:
        if count <= INLINE_VALUES or os.environ.get("FREEPOISSON_SHARED_MEMORY") == "0":
            return None
        # A segment is a little larger than what it is for.
        if count + 2**18 > self._most_shared():
            return None
        try:
            return self.pool.take(count, use, lambda *args: self.keep({"call": "map"}, args)[1])
        except OSError:
            return None
        except FreePoissonError as error:
            if error.code != "IO":
                raise
            # The server may not open our files, as in some sandboxes.
            self._segment_values = 0
            return None

    def _most_shared(self) -> int:
        if self._segment_values is None:
            self._segment_values = cast(int, cast(Record, self.call({"call": "about"}))["segmentValues"])
        return self._segment_values

    @staticmethod
    def _place(lease: Lease, request: Request, start: int, count: int) -> list[int]:
        id = cast(Remote, lease.segment.remote).id
        if id not in request.arrays:
            request.arrays[id] = np.asarray(lease)
        return [id, start, count]

    def _stage(self, places: list[tuple[RealArray, list[int]]], request: Request) -> list[Array]:
        """Copies the arrays into one segment and fills in their places, or gives them for the pipe."""
        lease = self._take(sum(array.size for array, _ in places), request)
        inline, start = [], 0
        for array, place in places:
            place += self._place(lease, request, start, array.size) if lease else [0, start, array.size]
            if lease:
                copy(request.arrays[place[0]][start:start + array.size].reshape(array.shape), array)
            elif is_plain(array):
                inline.append(cast(Array, array))
            else:
                inline.append(np.empty(array.shape))
                copy(inline[-1], array)
            start += array.size
        return inline

    def _await(self, request: Request, run: RunOptions) -> object:
        while True:
            try:
                reply = request.replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                self._check_signal(run)
                continue
            if reply is None:
                failure = cast(FreePoissonError, self.process.failure)
                raise FreePoissonError(failure.code, str(failure))
            body = self._decoded(reply, request)
            if "result" in body:
                return body["result"]
            if "error" in body:
                raise _error(cast("Mapping[str, str]", body["error"]))
            if "room" in body:
                count = cast(int, body["room"])
                lease = self._take(count, request)
                self.process.send(request, {"into": lease and {"$array": self._place(lease, request, 0, count)}})
            elif on_progress := run.get("on_progress"):
                progress = cast(Record, body["progress"])
                on_progress(Progress(str(progress["stage"]), float(cast(float, progress["fraction"]))))
            self._check_signal(run)

    @staticmethod
    def _decoded(reply: Reply, request: Request) -> Record:
        def revived(entry: Record) -> object:
            if "$array" in entry:
                segment, start, count = cast("list[int]", entry["$array"])
                return (request.arrays[segment] if segment else reply.values)[start:start + count]
            return float(cast(str, entry["$number"])) if "$number" in entry else entry

        return cast(Record, json.loads(reply.text, object_hook=revived))

    @staticmethod
    def _check_signal(run: RunOptions) -> None:
        signal = run.get("signal")
        if signal is not None and signal.is_set():
            raise FreePoissonError("ABORTED", "the solve was cancelled")

    def _cancel(self, request: Request) -> None:
        """The request holds its segments until its last reply has come, however late."""
        self.process.drop(request.id)
        deadline = time.monotonic() + CANCEL_SECONDS
        while self.process.is_waiting_for(request) and time.monotonic() < deadline:
            time.sleep(0.002)

    def _tidy(self) -> None:
        if self.process.failure:
            self.pool.clear()
        else:
            self.pool.trim()


_shared: Connection | None = None
_lock = threading.RLock()


def connection() -> Connection:
    """Starts the server at the first use, and again if it has ended."""
    global _shared
    with _lock:
        if _shared is None or _shared.process.failure:
            _shared = Connection()
        return _shared


def shutdown() -> None:
    """Ends the solver process, as leaving Python does, and with it all solvers.

    Arrays that were returned stay valid. The next solve starts a new process, which sees the environment
    variables of that time.
    """
    with _lock:
        if _shared:
            _shared.process.end()


def _in_forked_child() -> None:
    global _shared, _lock
    _lock = threading.RLock()
    if _shared:
        _shared.process.disown()
        _shared.pool.clear()
    _shared = None


atexit.register(shutdown)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: _lock.acquire(), after_in_parent=lambda: _lock.release(), after_in_child=_in_forked_child
    )

"""The child process `freepoisson serve`, and the messages to and from it.

Two threads do all the reading and writing. Python raises KeyboardInterrupt in the main thread only, so a message
is never left half sent or half read.
"""

from __future__ import annotations

import collections
import io
import itertools
import json
import os
import queue
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import weakref
from typing import IO, Callable, NamedTuple, Sequence, cast

import numpy as np

from ._arrays import Array
from ._node import command
from ._segments import Use
from .errors import FreePoissonError

MAGIC = b"FPS1"
HEADER = struct.Struct("<4sIQQ")
# A message of up to this size is joined, so that it wakes the server once.
JOINED_BYTES = 2**16
PIPE_BYTES = 2**20
TICK_SECONDS = 0.5
EXIT_SECONDS = 1.0


class Reply(NamedTuple):
    text: bytes
    values: Array


class Request(Use):
    """The replies come through `replies`, and None if the server has ended."""

    def __init__(self, id: int) -> None:
        super().__init__()
        self.id = id
        self.replies: queue.SimpleQueue[Reply | None] = queue.SimpleQueue()


def _framed(id: int, body: object, arrays: Sequence[Array]) -> list[memoryview]:
    text = json.dumps(body, separators=(",", ":"), allow_nan=False).encode()
    header = HEADER.pack(MAGIC, len(text), id, sum(array.size for array in arrays))
    return [memoryview(header + text), *(array.data.cast("B") for array in arrays if array.size)]


def _start(arguments: Sequence[str], stderr: IO[bytes]) -> subprocess.Popen[bytes]:
    """In a process group of its own, it does not get the terminal's Ctrl-C.

    A session of its own is the second choice, since Linux then schedules it apart from its parent.
    """
    pipe = subprocess.PIPE
    if sys.version_info >= (3, 11) and os.name == "posix":
        return subprocess.Popen(arguments, 0, stdin=pipe, stdout=pipe, stderr=stderr, process_group=0)
    return subprocess.Popen(arguments, 0, stdin=pipe, stdout=pipe, stderr=stderr, start_new_session=True)


class ServerProcess:
    def __init__(self, on_tick: Callable[[], None]) -> None:
        """`on_tick` is called now and then while nothing is sent, and once when the server has ended."""
        arguments = [*command(), "serve"]
        self.failure: FreePoissonError | None = None
        self.is_disowned = False
        self.ids = itertools.count(1)
        self._on_tick = on_tick
        self._waiting: dict[int, Request] = {}
        self._outbox: queue.SimpleQueue[list[memoryview] | None] = queue.SimpleQueue()
        self._watched: dict[weakref.ref[object], int] = {}
        self._collected: collections.deque[weakref.ref[object]] = collections.deque()
        self._stderr = tempfile.TemporaryFile(buffering=0)
        self._child = _start(arguments, self._stderr)
        self._stdin, self._stdout = cast(io.FileIO, self._child.stdin), cast(io.FileIO, self._child.stdout)
        self._widen_pipes()
        for work in (self._write_all, self._read_all):
            threading.Thread(target=work, name="freepoisson", daemon=True).start()

    def send(self, request: Request, body: object, arrays: Sequence[Array] = ()) -> None:
        pieces = _framed(request.id, body, arrays)
        self._waiting[request.id] = request
        if self.failure:
            self._waiting.pop(request.id, None)
            request.is_over = True
            request.replies.put(None)
        else:
            self._outbox.put(pieces)

    def is_waiting_for(self, request: Request) -> bool:
        return request.id in self._waiting

    def drop(self, id: int) -> None:
        """Cancels a request, or frees its result."""
        self._outbox.put(_framed(0, {"drop": [id]}, ()))

    def drop_with(self, holder: object, id: int) -> None:
        """Frees a result once `holder` has been collected."""
        # The callback is no Python function, in which a Ctrl-C could get lost.
        self._watched[weakref.ref(holder, self._collected.append)] = id

    def end(self) -> None:
        self.failure = self.failure or FreePoissonError("CLOSED", "the solver process has been shut down")
        self._outbox.put(None)
        self._reap()

    def disown(self) -> None:
        """In a fork, whose copies of the pipes would keep its parent's server from seeing their end."""
        self.failure = FreePoissonError(
            "CLOSED", "this solution was made before a fork: work its results out first, or solve again here"
        )
        self.is_disowned = True
        self._child.returncode = 0
        for file in (self._stdin, self._stdout, self._stderr):
            file.close()

    def _widen_pipes(self) -> None:
        if sys.platform == "linux":
            import fcntl

            for pipe in (self._stdin, self._stdout):
                try:
                    fcntl.fcntl(pipe, 1031, PIPE_BYTES)  # F_SETPIPE_SZ
                except OSError:
                    pass  # The user's quota is used up, which costs only speed.

    def _write_all(self) -> None:
        if hasattr(signal, "pthread_sigmask"):
            # A script may have restored the default action, which would end it along with the server.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        try:
            while self._write_next():
                pass
        except OSError:
            pass  # The reader reports the server's end.
        finally:
            self._stdin.close()

    def _write_next(self) -> bool:
        try:
            pieces = self._outbox.get(timeout=TICK_SECONDS)
        except queue.Empty:
            self._on_tick()
            pieces = []
        if pieces is None:
            return False
        dropped = [self._watched.pop(self._collected.popleft()) for _ in range(len(self._collected))]
        if dropped:
            pieces = _framed(0, {"drop": dropped}, ()) + pieces
        if sum(map(len, pieces)) <= JOINED_BYTES:
            pieces = [memoryview(b"".join(pieces))]
        for piece in pieces:
            while piece:
                piece = piece[self._stdin.write(piece):]
        return True

    def _fill(self, room: memoryview) -> None:
        while room:
            count = self._stdout.readinto(room)
            if not count:
                raise EOFError
            room = room[count:]

    def _read_next(self) -> None:
        header = bytearray(HEADER.size)
        self._fill(memoryview(header))
        magic, text_bytes, id, count = HEADER.unpack(header)
        if magic != MAGIC:
            raise ValueError(f"it printed {bytes(header)!r} where a message must start")
        text, values = bytearray(text_bytes), np.empty(count)
        self._fill(memoryview(text))
        if count:
            self._fill(values.data.cast("B"))
        is_last = not text.startswith((b'{"progress"', b'{"room"'))
        request = self._waiting.pop(id, None) if is_last else self._waiting.get(id)
        if request:
            request.is_over = is_last
            request.replies.put(Reply(bytes(text), values))

    def _read_all(self) -> None:
        try:
            while True:
                self._read_next()
        except Exception as error:
            self._outbox.put(None)
            reason = self._how_it_ended() if isinstance(error, EOFError) else f"failed: {error}"
        self.failure = self.failure or FreePoissonError("FAILED", f"the solver process {reason}")
        while self._waiting:
            request = self._waiting.popitem()[1]
            request.is_over = True
            request.replies.put(None)
        self._reap()
        self._stdout.close()
        self._stderr.close()
        self._on_tick()

    def _reap(self) -> int:
        try:
            return self._child.wait(EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self._child.kill()
            return self._child.wait()

    def _how_it_ended(self) -> str:
        status = self._reap()
        self._stderr.seek(max(0, self._stderr.seek(0, os.SEEK_END) - 2000))
        printed = self._stderr.read().decode(errors="replace").strip()
        how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        hint = ", which may mean that memory ran out" if status == -9 else ""
        return how + hint + (f":\n{printed}" if printed else "")

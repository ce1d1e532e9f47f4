"""What all solvers share: a plan in the solver process, and the samples that it is for."""

from __future__ import annotations

import copy
import re
from typing import Sequence, TypeVar, cast

import numpy as np
import numpy.typing as npt

from ._arrays import Array, real_array
from ._calls import Record, Remote, Values, connection
from ._convert import check_plane, layout_record, split_options, to_record
from ._outputs import boxes_of, by_level
from .data import Grid, Hierarchy, Particles
from .errors import FreePoissonError, invalid, warn
from .options import RunOptions

Self = TypeVar("Self", bound="Plan")


class Plan:
    """Solves run one at a time, in the order of the calls, from whichever threads those come."""

    def __init__(self, function: str, layout: Record, options: Record, check_every: int) -> None:
        if not isinstance(check_every, (int, np.integer)) or check_every < 0:
            raise FreePoissonError("INVALID_OPTION", f"check_every must be a count, not {check_every!r:.60}")
        self._options, self._run = split_options(options)
        # Kept for a fork, which must plan again.
        self._function, self._layout = function, layout
        self._rescaled: list[object] = []
        self._check_every, self._solves = check_every, 0
        self._kinds_warned: set[str] = set()
        self._remote: Remote | None = self._plan()

    def close(self) -> None:
        """Frees the threads and the memory. Solutions stay usable. A solver that is dropped closes itself."""
        remote, self._remote = self._remote, None
        if remote and not remote.connection.process.failure:
            remote.connection.pool.trim(keep=0)
            remote.connection.process.drop(remote.id)

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a solver cannot be copied or pickled: make one in each process, or let a fork inherit it")

    def _plan(self) -> Remote:
        run: RunOptions = {"signal": self._run.get("signal")}
        _, remote = connection().keep({"call": self._function}, [self._layout, self._options], run)
        if self._rescaled:
            remote.connection.call({"on": remote.id, "call": "rescale"}, self._rescaled)
        return remote

    def _open(self) -> Remote:
        remote = self._remote
        if remote is None:
            raise FreePoissonError("CLOSED", "the solver has been closed")
        if remote.connection.process.is_disowned:
            remote = self._remote = self._plan()
        return remote

    def _solve(self, remote: Remote, values: object, out: object, options: Record) -> tuple[Record, Remote]:
        sent, given = split_options(options)
        run = cast(RunOptions, {**self._run, **{key: value for key, value in given.items() if value is not None}})
        body: dict[str, object] = {"on": remote.id, "call": "solve"}
        if self._check_every and self._solves % self._check_every == 0:
            body["also"] = ["warnings"]
        record, solution = remote.connection.keep(body, [values, {**sent, "out": out} if out else sent], run)
        self._solves += 1
        for message in cast("list[str]", record.get("warnings", [])):
            kind = re.sub(r"[-+]?\d[-+\d.e]*", "", message)
            if kind not in self._kinds_warned:
                warn([message])
                self._kinds_warned.add(kind)
        return record, solution

    def _empty(self, shape: Sequence[int]) -> Array:
        shared = self._open().connection.empty(int(np.prod(shape)))
        return np.empty(shape) if shared is None else shared.reshape(shape)


class SampledPlan(Plan):
    """A plan for a grid or a hierarchy."""

    def __init__(
        self,
        function: str,
        layout: Sequence[int] | Grid | Hierarchy,
        spacing: npt.ArrayLike | None,
        origin: npt.ArrayLike | None,
        options: Record,
        check_every: int,
    ) -> None:
        if isinstance(layout, Particles):
            raise invalid("particles have a solver of their own: use ParticleSolver")
        check_geometry(layout, spacing, origin)
        # The boxes of each level, or None for a grid.
        self._counts = [len(boxes) for boxes in layout.levels] if isinstance(layout, Hierarchy) else None
        if isinstance(layout, (Grid, Hierarchy)):
            record = to_record(layout, with_values=False)
            self._shapes = [box.shape for box in _grids_in(layout)]
        else:
            shape = real_array(layout, "the shape")
            if shape.shape not in ((2,), (3,)):
                raise invalid(f"a solver takes a shape (nx, ny, nz), a Grid or a Hierarchy, not {layout!r:.60}")
            record = layout_record(shape.tolist(), spacing, (0, 0, 0) if origin is None else origin)
            self._shapes = [tuple(int(n) if np.isfinite(n) else 0 for n in shape)]
        for box_shape in self._shapes:
            check_plane(box_shape, options)
        super().__init__(function, copy.deepcopy(record), options, check_every)

    def rescale(self, spacing: npt.ArrayLike, origin: npt.ArrayLike | None = None) -> None:
        """Scales all lengths by one factor, without planning again.

        The arguments are the new ones of the grid, or of a hierarchy's first box. The origin stays unless it is given.
        """
        remote = self._open()
        layout = layout_record(self._shapes[0], spacing, origin)
        spacing, origin = cast(npt.ArrayLike, layout["spacing"]), cast("npt.ArrayLike | None", layout["origin"])
        # The last origin that was given still holds.
        scale = copy.deepcopy([spacing, *self._rescaled[1:]] if origin is None else [spacing, origin])
        remote.connection.call({"on": remote.id, "call": "rescale"}, scale)
        self._rescaled = list(scale)

    def _values(self, given: object, what: str) -> object:
        """As the library's `solve` takes them."""
        if isinstance(given, (Grid, Hierarchy)):
            self._check_place(given, what)
        boxes = [given] if self._counts is None else boxes_of(given, self._counts, what)
        arrays = [real_array(cast(npt.ArrayLike, box), what) for box in boxes]
        for array, shape in zip(arrays, self._shapes):
            if array.shape != shape:
                raise invalid(f"{what} has the shape {array.shape} where the solver was planned for {shape}")
        return self._nested([Values(array) for array in arrays])

    def _nested(self, boxes: Sequence[object]) -> object:
        return boxes[0] if self._counts is None else by_level(boxes, self._counts)

    def _check_place(self, given: Grid | Hierarchy, what: str) -> None:
        """Boxes that have moved would get the answer of where they were. After a rescale, the caller knows best."""
        if self._rescaled:
            return
        levels = cast("list[list[Record]]", self._layout.get("levels", [[self._layout]]))
        for box, planned in zip(_grids_in(given), (box for boxes in levels for box in boxes)):
            found = cast("dict[str, npt.ArrayLike]", layout_record(box.shape, box.spacing, box.origin))
            for name in ("spacing", "origin"):
                if not _is_same(found[name], cast(npt.ArrayLike, planned[name]), box.spacing):
                    raise invalid(f"{what} has the {name} {found[name]!r}, but the solver's is {planned[name]!r}")


def _is_same(given: npt.ArrayLike, planned: npt.ArrayLike, spacing: npt.ArrayLike) -> bool:
    if isinstance(given, (float, tuple)) and type(planned) is type(given) and given == planned:
        return True
    a, b = np.asarray(given, float), np.asarray(planned, float)
    if max(a.ndim, b.ndim) == 2:
        a, b = (steps if steps.ndim == 2 else steps * np.eye(3) for steps in (a, b))
    return bool(np.max(np.abs(a - b)) <= 1e-9 * np.max(np.abs(np.asarray(spacing, float))))


def _grids_in(data: Grid | Hierarchy) -> list[Grid]:
    return [data] if isinstance(data, Grid) else [box for boxes in data.levels for box in boxes]


def check_geometry(source: object, spacing: object, origin: object) -> None:
    """A bare array needs a spacing, and anything else brings its own."""
    if not isinstance(source, (Grid, Hierarchy, Particles)):
        if spacing is None:
            raise invalid("an array or a shape needs a spacing, such as spacing=0.1")
    elif spacing is not None or origin is not None:
        raise invalid(f"spacing and origin are for a bare array or shape: {type(source).__name__} has its own")

"""Streams of traces: a time axis, a table of headers, and samples that are read block by block."""

import copy
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sfcore.bins import BIN_ATTRIBUTES
from sfcore.errors import InputError
from sfcore.grid import Axis, Floats, Grid, Integers
from sfcore.headers import Headers
from sfcore.parallel import split, stream_blocks, thread_count
from sfcore.storage import allocate, scratch
from sfcore.units import conversion

Reader = Callable[[Integers], NDArray[Any]]
Blocks = Iterator[tuple[slice, Floats]]

_BLOCK_SAMPLES = 1 << 18
# Values of trid for dead and dummy traces, time breaks, upholes, sweeps, timing, gun and vibrator signals.
_NOT_SEISMIC = (*range(2, 11), *range(18, 22))
_DEAD = 2


class Traces:
    """Traces with their headers.

    >>> data = Traces(samples, Axis(1001, 0, 0.004, "Time", "s"), {"sx": sx, "gx": gx}, unit="m")
    >>> louder = data.map(lambda samples, rows: 2 * samples)

    ``samples`` is an array of shape (traces, times), or a function from trace indices to such an array.
    Nothing is read until it is asked for, so the line may be larger than memory.
    """

    def __init__(
        self,
        samples: NDArray[Any] | Reader,
        time: Axis,
        headers: Headers | Mapping[str, ArrayLike],
        *,
        unit: str = "",
        attributes: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(headers, Headers):
            count = max(map(np.size, headers.values()), default=0) if callable(samples) else len(samples)
            headers = Headers(count, **headers)
        if not callable(samples) and samples.shape != (headers.count, time.n):
            raise InputError(
                f"the samples have shape {samples.shape} but the headers and the time axis "
                f"need {(headers.count, time.n)}"
            )
        if time.d == 0 and time.n > 1:
            raise InputError("the sample interval is 0; give dt=")
        self.time = time._replace(d=time.d or 1.0)
        self.headers = headers
        self.unit = unit
        """The unit of coordinates, elevations and offsets; empty if it is not stated."""
        self.attributes: Mapping[str, str] = attributes or {}
        self.history: tuple[str, ...] = ()
        self.text = ""
        """The text header of the SEG-Y file that the traces came from."""
        self.origin: Grid | None = None
        """The grid that these traces are the rows of, for as long as they keep its order and headers."""
        self._reader: Reader = samples if callable(samples) else samples.__getitem__
        self._drain: Callable[[], Blocks] | None = None
        self._finish: Callable[[], None] = lambda: None

    def __len__(self) -> int:
        return self.headers.count

    def __repr__(self) -> str:
        return f"<Traces: {len(self)} of {self.time.n} samples at {self.time.d:g} {self.time.unit}>"

    def __copy__(self) -> "Traces":
        made = object.__new__(type(self))
        vars(made).update(vars(self))
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickled traces hold their samples, since a reader is of one process."""
        made = functools.partial(Traces, unit=self.unit, attributes=dict(self.attributes))
        return made, (self.read(slice(None)), self.time, self.headers)

    def _indices(self, rows: slice | ArrayLike) -> Integers:
        if isinstance(rows, slice):
            return np.arange(*rows.indices(len(self)))
        picked = np.atleast_1d(rows)
        if picked.dtype == bool and len(picked) == len(self):
            return np.flatnonzero(picked)
        if picked.dtype == bool or (picked.size and not -len(self) <= picked.min() <= picked.max() < len(self)):
            raise IndexError(f"these rows do not fit {len(self)} traces")
        return picked.astype(np.int64) % max(len(self), 1)

    def _checked(self, block: NDArray[Any], indices: Integers) -> Floats:
        if block.shape != (len(indices), self.time.n):
            raise ValueError(f"a block of shape {block.shape} should be {(len(indices), self.time.n)}")
        with np.errstate(over="ignore"):
            samples = np.ascontiguousarray(block, np.float32)
        if not np.isfinite(samples).all():
            bad = np.asarray(~np.isfinite(samples).all(axis=1))
            if len(refused := indices[bad & (self.headers["trid"][indices] != _DEAD)]):
                raise InputError(
                    f"trace {refused.min() + 1} holds NaN or infinite samples; window it out, or mark it dead (trid=2)"
                )
            return np.where(bad[:, None], np.float32(0), samples)
        return samples

    def read(self, rows: slice | ArrayLike) -> Floats:
        """The samples of the traces picked by a slice, indices or a mask. They are always finite."""
        indices = self._indices(rows)
        if not len(indices):
            return np.zeros((0, self.time.n), np.float32)
        return self._checked(self._reader(indices), indices)

    def slices(self) -> list[slice]:
        """The rows of each block, in order."""
        return split(len(self), _BLOCK_SAMPLES // self.time.n)

    def blocks(self, *, final: bool = False) -> Blocks:
        """Yield (rows, samples) from first to last.

        ``final`` promises that nothing is read afterwards, which saves a pipe from being copied to disk.
        """
        if final and self._drain is not None:
            return ((rows, self._checked(block, self._indices(rows))) for rows, block in self._drain())
        return ((rows, self.read(rows)) for rows in self.slices())

    def skip(self) -> None:
        """Leave the samples unread, but refuse a pipe that is cut short. Nothing can be read afterwards."""
        self._finish()

    def _copied_to(self, array: Floats, final: bool = False) -> Floats:
        for rows, block in self.blocks(final=final):
            array[rows] = block
        return array

    @property
    def samples(self) -> Floats:
        """A copy of all the samples, as (traces, times). It is read-only, as a change would be lost: use ``map``."""
        samples = self._copied_to(allocate((len(self), self.time.n), "the traces"))
        samples.flags.writeable = False
        return samples

    @property
    def live(self) -> NDArray[np.bool_]:
        """Which traces hold seismic data: not the dead, the dummy or the auxiliary ones."""
        return ~np.isin(self.headers["trid"], _NOT_SEISMIC)

    def only_live(self) -> "Traces":
        """The traces that hold seismic data. It is an error if none does."""
        live = self.live
        if not live.any():
            raise InputError("every trace is dead or auxiliary (see the header word trid)")
        return self if live.all() else self.take(live)

    def replace(self, **changes: Any) -> "Traces":
        """The same samples with another ``headers``, ``time``, ``unit``, ``attributes`` or ``history``."""
        if unknown := changes.keys() - vars(self).keys():
            raise TypeError(f"traces have no {unknown.pop()}")
        changed = copy.copy(self)
        vars(changed).update({"origin": None} if "headers" in changes else {}, **changes)
        return changed

    def map(self, work: Callable[[Floats, slice | Integers], NDArray[Any]], time: Axis | None = None) -> "Traces":
        """Traces whose samples are ``work(samples, rows)``, computed as they are read and in threads.

        ``rows`` indexes the header columns. ``work`` must not change ``samples``, and what it makes of
        a trace must not depend on the others in the block. Give ``time`` if it changes the axis.
        """
        threads, count = thread_count(), (time or self.time).n

        def done(samples: Floats, rows: slice | Integers) -> NDArray[Any]:
            made = work(samples, rows)
            if not isinstance(made, np.ndarray) or made.shape != (len(samples), count):
                given = f"the shape {made.shape}" if isinstance(made, np.ndarray) else type(made).__name__
                raise ValueError(
                    f"{getattr(work, '__qualname__', work)} returned {given} to map, which needs an array of shape "
                    f"{(len(samples), count)}; to change the number of samples, give map the new axis as time="
                )
            return made

        def drain() -> Blocks:
            return stream_blocks(lambda one: (one[0], done(one[1], one[0])), self.blocks(final=True), threads)

        return self.replace(time=time or self.time, _reader=lambda at: done(self.read(at), at), _drain=drain)

    def take(self, rows: slice | ArrayLike) -> "Traces":
        """The traces picked by a slice, indices or a mask, in that order."""
        indices = self._indices(rows)
        return self.replace(headers=self.headers.take(indices), _reader=lambda at: self.read(indices[at]), _drain=None)

    def to_grid(self, *, final: bool = False) -> Grid:
        """The samples as a grid: on the axes of ``origin`` if there is one, else by trace number."""
        values = self._copied_to(scratch((len(self), self.time.n), "the traces"), final)
        like = self.origin or Grid(values, (self.time, Axis(len(self), 1, 1, "Trace")))
        return like.replace(
            values=values.reshape(*like.values.shape[:-1], self.time.n),
            axes=(self.time, *like.axes[1:]),
            attributes=self.attributes,
            history=self.history,
        )


def concatenate(parts: Sequence[Traces], names: Sequence[str] | None = None) -> Traces:
    """Many sets of traces as one line. ``names`` are what an error calls them."""
    first = parts[0]
    names = names or [f"input {number + 1}" for number in range(len(parts))]
    for name, part in zip(names, parts, strict=True):
        if part.time.n != first.time.n or not np.allclose(part.time[1:3], first.time[1:3], 1e-6, 0):
            raise InputError(
                f"{name} has {part.time.n} samples at {part.time.d:g} from {part.time.o:g} but {names[0]} has "
                f"{first.time.n} at {first.time.d:g} from {first.time.o:g}; one line needs one time axis"
            )
    unit = next((part.unit for part in parts if part.unit), "")
    if any(conversion(part.unit, unit) != 1 for part in parts):
        raise InputError("the inputs state different units of length; one line needs one unit")
    starts = np.cumsum([0, *map(len, parts)])
    columns = {
        word: np.concatenate([p.headers[word] if word in p.headers else np.zeros(len(p), int) for p in parts])
        for word in dict.fromkeys(word for part in parts for word in part.headers)
    }

    def read(indices: Integers) -> Floats:
        owners = np.searchsorted(starts, indices, "right") - 1
        samples = np.empty((len(indices), first.time.n), np.float32)
        for owner in np.unique(owners):
            samples[owners == owner] = parts[owner].read(indices[owners == owner] - starts[owner])
        return samples

    alike = all(part.attributes.get(key) == first.attributes.get(key) for part in parts for key in BIN_ATTRIBUTES)
    attributes = {key: value for key, value in first.attributes.items() if alike or key not in BIN_ATTRIBUTES}
    headers = Headers(int(starts[-1]), **columns)
    return first.replace(headers=headers, unit=unit, attributes=attributes, _reader=read, _drain=None)

"""Reading a trace at sixteen positions, in LLVM, in an AVX-512, an AVX2 and a portable form.

Neighbouring outputs nearly always fall on neighbouring samples. So a short window of the trace is loaded
whole and permuted in registers, which is several times faster than a gather. Positions that do not fit
a window go lane by lane, and those near or past the ends of the trace through a path that checks each.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir

from sfcore.vector import WIDTH

FLOAT, INDEX, LONG = ir.FloatType(), ir.IntType(32), ir.IntType(64)
FLOATS, INDICES, MASK = (ir.VectorType(kind, WIDTH) for kind in (FLOAT, INDEX, ir.IntType(1)))
FOUR = ir.ArrayType(FLOATS, 4)
FAST = ("contract", "nsz")
_ROW = [FLOAT.as_pointer(), LONG, FLOAT]  # the fields of a Row, as every function's first arguments


class Row(NamedTuple):
    """A row of samples, and the share of the next row in what is read (``None`` for none)."""

    address: Any
    length: Any
    share: Any

    @property
    def rows(self) -> int:
        """The number of rows that are read."""
        return 1 if self.share is None else 2

    @property
    def arguments(self) -> list[Any]:
        """The fields as a function takes them."""
        return [self.address, self.length, FLOAT(0) if self.share is None else self.share]


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call a function by name, declaring it if need be."""
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), values)


def shuffled(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    """Lanes picked from two vectors."""
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INDEX, len(order)), list(order)))


def splat(builder: Any, value: Any, width: int = WIDTH) -> Any:
    """One value in every lane."""
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), ir.Undefined), value, INDEX(0))
    return shuffled(builder, one, one, [0] * width)


def read(builder: Any, row: Row, positions: Any) -> Any:
    """Call ``interpolate``. Its form is linked in later."""
    return call(builder, f"sfcore_read_{row.rows}", FLOATS, *row.arguments, positions)


def read_four(builder: Any, row: Row, start: Any, positions: Any) -> Any:
    """Call ``interpolate_four``."""
    return call(builder, f"sfcore_read_four_{row.rows}", FOUR, *row.arguments, start, positions)


def add(builder: Any, row: Row, positions: Any, values: Any) -> None:
    """Call ``spread``, for the next row if that has a share and then for this one."""
    if row.share is not None:
        second = builder.fmul(values, splat(builder, row.share))
        add(builder, Row(builder.gep(row.address, [row.length]), row.length, None), positions, second)
        values = builder.fsub(values, second)
    call(builder, "sfcore_add", ir.VoidType(), *row.arguments, positions, values)


class _Body:
    """A function that is being defined, and what its paths share."""

    def __init__(self, module: Any, name: str, rows: int, result: Any, more: Sequence[Any], inlined: bool) -> None:
        function = ir.Function(module, ir.FunctionType(result, [*_ROW, *more]), name)
        function.attributes.add("alwaysinline" if inlined else "noinline")
        self.b = ir.IRBuilder(function.append_basic_block())
        self.row = Row(function.args[0], function.args[1], function.args[2] if rows == 2 else None)
        self.more = function.args[3:]
        self.count = self.b.trunc(self.row.length, INDEX)

    def split(self, form: str, positions: Any) -> tuple[Any, Any]:
        """The sample before each position, and the fraction past it. NaN and huge values give a wild index."""
        b = self.b
        floor = call(b, "llvm.floor.v16f32", FLOATS, positions)
        fraction = b.fsub(positions, floor)
        if form == "avx512":
            return self.truncated(floor), fraction
        if form == "avx2":
            halves = [call(b, "llvm.x86.avx.cvtt.ps2dq.256", ir.VectorType(INDEX, 8), h) for h in self.halves(floor)]
            return shuffled(b, halves[0], halves[1], range(WIDTH)), fraction
        for test, limit in ((">", FLOATS(-2.0)), ("<", FLOATS(2.0**30))):
            floor = b.select(b.fcmp_ordered(test, floor, limit), floor, limit)
        return b.fptosi(floor, INDICES), fraction

    def truncated(self, lanes: Any) -> Any:
        """By the AVX-512 instruction, since LLVM's own conversion leaves NaN and huge values undefined."""
        name = "llvm.x86.avx512.mask.cvttps2dq.512"
        return call(self.b, name, INDICES, lanes, INDICES(None), ir.IntType(16)(-1), INDEX(4))

    def halves(self, lanes: Any) -> list[Any]:
        return [shuffled(self.b, lanes, lanes, range(start, start + 8)) for start in (0, 8)]

    def lane(self, lanes: Any, number: int) -> Any:
        return self.b.extract_element(lanes, INDEX(number))

    def lerp(self, first: Any, second: Any, fraction: Any) -> Any:
        b = self.b
        return b.fadd(first, b.fmul(fraction, b.fsub(second, first, flags=FAST), flags=FAST), flags=FAST)

    def all_below(self, indices: Any, limit: Any) -> Any:
        """Whether every index is from 0 to ``limit`` - 1."""
        count = indices.type.count
        outside = self.b.icmp_unsigned(">=", indices, splat(self.b, limit, count))
        return self.b.icmp_unsigned("==", self.b.bitcast(outside, ir.IntType(count)), ir.IntType(count)(0))

    def has_room(self, start: Any, size: int) -> Any:
        """Whether ``size`` samples from ``start``, a 64-bit index, are within the row."""
        b = self.b
        return b.and_(
            b.icmp_signed(">=", start, LONG(0)), b.icmp_signed("<=", start, b.sub(self.row.length, LONG(size)))
        )

    def window(self, indices: Any, start: Any, size: int) -> tuple[Any, Any]:
        """The indices within ``size`` samples from ``start``, and whether they and the window all fit."""
        b = self.b
        within = b.sub(indices, splat(b, start, indices.type.count))
        return within, b.and_(self.has_room(b.zext(start, LONG), size), self.all_below(within, INDEX(size - 1)))

    def least_end(self, indices: Any) -> Any:
        return call(self.b, "llvm.umin.i32", INDEX, self.lane(indices, 0), self.lane(indices, indices.type.count - 1))

    def samples(self, start: Any, offset: int, row: int, width: int) -> Any:
        b = self.b
        index = start if start.type == LONG else b.zext(start, LONG)
        address = b.gep(self.row.address, [b.add(b.add(index, LONG(offset)), b.mul(self.row.length, LONG(row)))])
        return b.load(b.bitcast(address, ir.VectorType(FLOAT, width).as_pointer()), align=4)

    def blended(self, start: Any, offset: int, width: int) -> Any:
        """Samples from ``start + offset``, interpolated between the rows."""
        rows = [self.samples(start, offset, row, width) for row in range(self.row.rows)]
        return rows[0] if len(rows) == 1 else self.lerp(rows[0], rows[1], splat(self.b, self.row.share, width))

    def picked(self, parts: Sequence[Any], at: Any) -> Any:
        """The samples at these indices of a window that is two or four AVX-512 registers."""
        b, name = self.b, "llvm.x86.avx512.vpermi2var.ps.512"
        picks = [call(b, name, FLOATS, parts[i], at, parts[i + 1]) for i in range(0, len(parts), 2)]
        return picks[0] if len(picks) == 1 else b.select(b.icmp_signed("<", at, INDICES(32)), *picks)


def _through_window(s: _Body, index: Any, fraction: Any, start: Any, size: int) -> None:
    """AVX-512: return through a window of 32 or 64 samples, if the positions fit it."""
    within, fits = s.window(index, start, size)
    with s.b.if_then(fits, likely=True):
        parts = [s.blended(start, offset, WIDTH) for offset in range(0, size, WIDTH)]
        s.b.ret(s.lerp(s.picked(parts, within), s.picked(parts, s.b.add(within, INDICES(1))), fraction))


def _through_half_windows(s: _Body, index: Any, fraction: Any) -> None:
    """AVX2: return through a window of 16 samples for each eight lanes, if the positions fit them."""
    b = s.b
    starts = [s.least_end(half) for half in s.halves(index)]
    windows = [s.window(half, start, 16) for half, start in zip(s.halves(index), starts, strict=True)]

    def picked(parts: Sequence[Any], at: Any) -> Any:
        low, high = (call(b, "llvm.x86.avx2.permps", part.type, part, at) for part in parts)
        return b.select(b.icmp_signed("<", b.shl(at, at.type(28)), at.type(0)), high, low)

    with b.if_then(b.and_(windows[0][1], windows[1][1]), likely=True):
        results = []
        for start, (within, _), past in zip(starts, windows, s.halves(fraction), strict=True):
            parts = s.blended(start, 0, 8), s.blended(start, 8, 8)
            results.append(s.lerp(picked(parts, within), picked(parts, b.add(within, within.type(1))), past))
        b.ret(shuffled(b, results[0], results[1], range(WIDTH)))


def _by_pairs(s: _Body, index: Any, fraction: Any) -> None:
    """Return by loading each lane's two samples, if all are within the trace."""
    b = s.b
    with b.if_then(b.and_(s.has_room(LONG(0), 2), s.all_below(index, b.sub(s.count, INDEX(1)))), likely=True):
        rows = []
        for row in range(s.row.rows):
            parts = [s.samples(s.lane(index, lane), 0, row, 2) for lane in range(WIDTH)]
            while len(parts) > 2:
                order = range(2 * parts[0].type.count)
                parts = [shuffled(b, parts[i], parts[i + 1], order) for i in range(0, len(parts), 2)]
            before, after = (shuffled(b, parts[0], parts[1], range(odd, 2 * WIDTH, 2)) for odd in (0, 1))
            rows.append(s.lerp(before, after, fraction))
        b.ret(rows[0] if len(rows) == 1 else s.lerp(rows[0], rows[1], splat(b, s.row.share)))


def _each_tap(s: _Body, index: Any, fraction: Any, visit: Callable[[Any, Any, Any], None]) -> None:
    """A loop that calls ``visit(lane, index, weight)`` for each sample used that lies within the trace."""
    b, before = s.b, s.b.block
    loop, after = b.append_basic_block(), b.append_basic_block()
    b.branch(loop)
    b.position_at_end(loop)
    lane = b.phi(INDEX)
    lane.add_incoming(INDEX(0), before)
    at, past = b.extract_element(index, lane), b.extract_element(fraction, lane)
    for tap, weight in ((at, b.fsub(FLOAT(1), past)), (b.add(at, INDEX(1)), past)):
        with b.if_then(b.icmp_unsigned("<", tap, s.count)):
            visit(lane, tap, weight)
    following = b.add(lane, INDEX(1))
    lane.add_incoming(following, b.block)
    b.cbranch(b.icmp_signed("<", following, INDEX(WIDTH)), loop, after)
    b.position_at_end(after)


def _define_read(module: Any, form: str, rows: int) -> None:
    """The usual case is inlined in the kernel, and the others are a call."""
    rare = _Body(module, f"sfcore_read_rare_{rows}", rows, FLOATS, [FLOATS], inlined=False)
    b, sums = rare.b, rare.b.alloca(FLOATS)
    index, fraction = rare.split(form, rare.more[0])
    if form == "avx512":
        _through_window(rare, index, fraction, call(b, "llvm.vector.reduce.umin.v16i32", INDEX, index), 64)
    if form != "portable":
        _by_pairs(rare, index, fraction)

    def visit(lane: Any, tap: Any, weight: Any) -> None:
        place = b.gep(b.bitcast(sums, FLOAT.as_pointer()), [lane])
        b.store(b.fadd(b.load(place), b.fmul(weight, rare.lane(rare.blended(tap, 0, 1), 0))), place)

    b.store(FLOATS(None), sums)
    with b.if_then(b.not_(rare.all_below(b.sub(index, splat(b, rare.count)), INDEX(1 << 30)))):  # not all past the end
        _each_tap(rare, index, fraction, visit)
    b.ret(b.load(sums))

    usual = _Body(module, f"sfcore_read_{rows}", rows, FLOATS, [FLOATS], inlined=True)
    index, fraction = usual.split(form, usual.more[0])
    if form == "avx512":
        _through_window(usual, index, fraction, usual.least_end(index), 32)
    else:
        (_through_half_windows if form == "avx2" else _by_pairs)(usual, index, fraction)
    usual.b.ret(usual.b.call(b.function, usual.b.function.args))


def _define_read_four(module: Any, form: str, rows: int) -> None:
    """On AVX-512 four vectors share one window, with its loads, its blend and its range check."""
    s = _Body(module, f"sfcore_read_four_{rows}", rows, FOUR, [LONG, FOUR], inlined=True)
    b, (start, four) = s.b, s.more
    vectors = [b.extract_value(four, number) for number in range(4)]

    def give(results: Sequence[Any]) -> None:
        packed = FOUR(ir.Undefined)
        for number, result in enumerate(results):
            packed = b.insert_value(packed, result, number)
        b.ret(packed)

    if form == "avx512":
        # As unsigned integers, the bits of floats keep their order, with negatives and NaN past the rest.
        worst = b.bitcast(vectors[0], INDICES)
        for lanes in vectors[1:]:
            worst = call(b, "llvm.umax.v16i32", INDICES, worst, b.bitcast(lanes, INDICES))
        for size in (32, 64):
            with b.if_then(
                b.and_(s.has_room(start, size), s.all_below(worst, FLOAT(size - 1).bitcast(INDEX))), likely=True
            ):
                parts = [s.blended(start, offset, WIDTH) for offset in range(0, size, WIDTH)]
                following = zip(parts, [*parts[1:], parts[-1]], strict=True)
                steps = [b.fsub(shuffled(b, part, after, range(1, WIDTH + 1)), part) for part, after in following]
                results = []
                for lanes in vectors:
                    name, at = "llvm.x86.avx512.mask.reduce.ps.512", s.truncated(lanes)
                    fraction = call(b, name, FLOATS, lanes, INDEX(9), lanes, ir.IntType(16)(-1), INDEX(4))
                    results.append(
                        b.fadd(s.picked(parts, at), b.fmul(fraction, s.picked(steps, at), flags=FAST), flags=FAST)
                    )
                give(results)
    origin = splat(b, b.sitofp(start, FLOAT))
    name = f"sfcore_read_rare_{rows}" if form == "avx512" else f"sfcore_read_{rows}"
    give([call(b, name, FLOATS, *s.row.arguments, b.fadd(lanes, origin)) for lanes in vectors])


def _define_add(module: Any, form: str) -> None:
    s = _Body(module, "sfcore_add", 1, ir.VoidType(), [FLOATS, FLOATS], inlined=False)
    b, (positions, values) = s.b, s.more

    def visit(lane: Any, tap: Any, weight: Any) -> None:
        place = b.gep(s.row.address, [b.zext(tap, LONG)])
        b.store(b.fadd(b.load(place), b.fmul(weight, b.extract_element(values, lane))), place)

    _each_tap(s, *s.split(form, positions), visit)
    b.ret_void()


def definitions(form: str) -> Any:
    """A module with the functions that ``read``, ``read_four`` and ``add`` call."""
    module = ir.Module()
    for rows in (1, 2):
        _define_read(module, form, rows)
        _define_read_four(module, form, rows)
    _define_add(module, form)
    return module

"""Reading a trace at sixteen positions, in LLVM, in an AVX-512, an AVX2 and a portable form.

Neighbouring outputs nearly always fall on neighbouring samples. So a short window of the trace is loaded
whole and permuted in registers, which is several times faster than a gather. Positions that do not fit
a window go lane by lane, and those near or past the ends of the trace through a path that checks each.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from sfcore.vector import WIDTH

CALLED = ("sfcore_read_1", "sfcore_read_2", "sfcore_add")
FLOAT, INDEX, LONG = ir.FloatType(), ir.IntType(32), ir.IntType(64)
FLOATS, INDICES, MASK = (ir.VectorType(kind, WIDTH) for kind in (FLOAT, INDEX, ir.IntType(1)))
_FAST = ("contract", "nsz")
_ROW = FLOAT.as_pointer()
# The row, its length, the share of the next row, and the positions.
_READ = ir.FunctionType(FLOATS, [_ROW, LONG, FLOATS, FLOATS])


def _declared(module: Any, name: str, kind: Any) -> Any:
    return module.globals.get(name) or ir.Function(module, kind, name)


def intrinsic_call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call a function by name, declaring it if need be."""
    return builder.call(_declared(builder.module, name, ir.FunctionType(result, [v.type for v in values])), values)


def _shuffled(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INDEX, len(order)), list(order)))


def splat(builder: Any, value: Any, width: int = WIDTH) -> Any:
    """One value in every lane."""
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), ir.Undefined), value, INDEX(0))
    return _shuffled(builder, one, one, [0] * width)


def read(builder: Any, row: Any, length: Any, share: Any, positions: Any) -> Any:
    """Call ``interpolate``. Its form is linked in later."""
    name = f"sfcore_read_{1 if share is None else 2}"
    return intrinsic_call(builder, name, FLOATS, row, length, FLOATS(None) if share is None else share, positions)


def add(builder: Any, row: Any, length: Any, share: Any, positions: Any, values: Any) -> None:
    """Call ``spread``, for one row and then for the next if that has a share."""
    if share is not None:
        second = builder.fmul(values, share)
        add(builder, builder.gep(row, [length]), length, None, positions, second)
        values = builder.fsub(values, second)
    intrinsic_call(builder, "sfcore_add", ir.VoidType(), row, length, positions, values)


class _Sampler:
    """The body of one function: what its paths share."""

    def __init__(self, function: Any, rows: int) -> None:
        self.b = b = ir.IRBuilder(function.append_basic_block())
        self.rows = rows
        self.row, self.length = function.args[:2]
        self.share, self.positions = function.args[2:4] if function.ftype.return_type == FLOATS else (None, function.args[2])
        self.count = b.trunc(self.length, INDEX)

    def split(self, form: str) -> None:
        """The sample before each position, and the fraction past it. NaN and huge values give a wild index."""
        b = self.b
        floor = intrinsic_call(b, "llvm.floor.v16f32", FLOATS, self.positions)
        self.fraction = b.fsub(self.positions, floor)
        if form == "avx512":  # LLVM's own conversion leaves such values undefined
            name = "llvm.x86.avx512.mask.cvttps2dq.512"
            self.index = intrinsic_call(b, name, INDICES, floor, INDICES(None), ir.IntType(16)(-1), INDEX(4))
        elif form == "avx2":
            eight = ir.VectorType(INDEX, 8)
            halves = [intrinsic_call(b, "llvm.x86.avx.cvtt.ps2dq.256", eight, h) for h in self.halves(floor)]
            self.index = _shuffled(b, halves[0], halves[1], range(WIDTH))
        else:
            floor = b.select(b.fcmp_ordered(">", floor, FLOATS(-2.0)), floor, FLOATS(-2.0))
            self.index = b.fptosi(b.select(b.fcmp_ordered("<", floor, FLOATS(2.0**30)), floor, FLOATS(2.0**30)), INDICES)

    def halves(self, lanes: Any) -> list[Any]:
        return [_shuffled(self.b, lanes, lanes, range(start, start + 8)) for start in (0, 8)]

    def lane(self, lanes: Any, number: int) -> Any:
        return self.b.extract_element(lanes, INDEX(number))

    def lerp(self, first: Any, second: Any, fraction: Any) -> Any:
        b = self.b
        return b.fadd(first, b.fmul(fraction, b.fsub(second, first, flags=_FAST), flags=_FAST), flags=_FAST)

    def all_below(self, indices: Any, limit: Any) -> Any:
        """Whether every index is from 0 to ``limit`` - 1."""
        count = indices.type.count
        outside = self.b.icmp_unsigned(">=", indices, splat(self.b, limit, count))
        return self.b.icmp_unsigned("==", self.b.bitcast(outside, ir.IntType(count)), ir.IntType(count)(0))

    def window(self, indices: Any, start: Any, size: int) -> tuple[Any, Any]:
        """The indices within ``size`` samples from ``start``, and whether they and the window all fit."""
        b = self.b
        within = b.sub(indices, splat(b, start, indices.type.count))
        room = b.icmp_signed("<=", b.zext(start, LONG), b.sub(self.length, LONG(size)))
        return within, b.and_(room, self.all_below(within, INDEX(size - 1)))

    def least_end(self, indices: Any) -> Any:
        first, last = self.lane(indices, 0), self.lane(indices, indices.type.count - 1)
        return intrinsic_call(self.b, "llvm.umin.i32", INDEX, first, last)

    def pointer(self, index: Any, row: int, width: int) -> Any:
        b = self.b
        offset = b.add(b.zext(index, LONG), b.mul(self.length, LONG(row)))
        return b.bitcast(b.gep(self.row, [offset]), ir.VectorType(FLOAT, width).as_pointer())

    def loaded(self, start: Any, offset: int, width: int) -> Any:
        """Samples from ``start + offset``, blended between the rows."""
        b = self.b
        rows = [b.load(self.pointer(b.add(start, INDEX(offset)), row, width), align=4) for row in range(self.rows)]
        return rows[0] if self.rows == 1 else self.lerp(*rows[:2], _shuffled(b, self.share, self.share, [0] * width))

    def between(self, pick: Callable[[Any], Any], indices: Any, fraction: Any) -> Any:
        return self.lerp(pick(indices), pick(self.b.add(indices, indices.type(1))), fraction)

    def inside(self) -> Any:
        b = self.b
        return b.and_(b.icmp_signed(">", self.count, INDEX(0)), self.all_below(self.index, b.sub(self.count, INDEX(1))))


def _permuted_512(s: _Sampler, start: Any, size: int) -> None:
    """Return through a window of 32 or 64 samples, if the positions fit it."""
    b = s.b
    within, fits = s.window(s.index, start, size)
    with b.if_then(fits, likely=True):
        parts = [s.loaded(start, offset, WIDTH) for offset in range(0, size, WIDTH)]

        def pick(at: Any) -> Any:
            name = "llvm.x86.avx512.vpermi2var.ps.512"
            picks = [intrinsic_call(b, name, FLOATS, parts[i], at, parts[i + 1]) for i in range(0, len(parts), 2)]
            return picks[0] if size == 32 else b.select(b.icmp_signed("<", at, INDICES(32)), *picks)

        b.ret(s.between(pick, within, s.fraction))


def _permuted_256(s: _Sampler) -> None:
    """Return through a window of 16 samples for each eight lanes, if the positions fit them."""
    b, eight = s.b, ir.VectorType(FLOAT, 8)
    starts = [s.least_end(half) for half in s.halves(s.index)]
    windows = [s.window(half, start, 16) for half, start in zip(s.halves(s.index), starts, strict=True)]
    with b.if_then(b.and_(windows[0][1], windows[1][1]), likely=True):
        results = []
        for start, (within, _), fraction in zip(starts, windows, s.halves(s.fraction), strict=True):

            def pick(at: Any, parts: Any = (s.loaded(start, 0, 8), s.loaded(start, 8, 8))) -> Any:
                low, high = (intrinsic_call(b, "llvm.x86.avx2.permps", eight, part, at) for part in parts)
                return b.select(b.icmp_signed("<", b.shl(at, at.type(28)), at.type(0)), high, low)

            results.append(s.between(pick, within, fraction))
        b.ret(_shuffled(b, results[0], results[1], range(WIDTH)))


def _pairs(s: _Sampler) -> None:
    """Return by loading each lane's two samples, if all are within the trace."""
    b = s.b
    with b.if_then(s.inside(), likely=True):
        rows = []
        for row in range(s.rows):
            parts = [b.load(s.pointer(s.lane(s.index, lane), row, 2), align=4) for lane in range(WIDTH)]
            while len(parts) > 2:
                order = range(2 * parts[0].type.count)
                parts = [_shuffled(b, parts[i], parts[i + 1], order) for i in range(0, len(parts), 2)]
            before, after = (_shuffled(b, parts[0], parts[1], range(odd, 2 * WIDTH, 2)) for odd in (0, 1))
            rows.append(s.lerp(before, after, s.fraction))
        b.ret(rows[0] if s.rows == 1 else s.lerp(rows[0], rows[1], s.share))


def _each_checked(s: _Sampler, visit: Callable[[Any, Any, Any], None]) -> None:
    """A loop that calls ``visit(lane, index, weight)`` for each tap that lies within the trace."""
    b, before = s.b, s.b.block
    loop, after = b.append_basic_block(), b.append_basic_block()
    b.branch(loop)
    b.position_at_end(loop)
    lane = b.phi(INDEX)
    lane.add_incoming(INDEX(0), before)
    index, fraction = b.extract_element(s.index, lane), b.extract_element(s.fraction, lane)
    for tap, weight in ((index, b.fsub(FLOAT(1), fraction)), (b.add(index, INDEX(1)), fraction)):
        with b.if_then(b.icmp_unsigned("<", tap, s.count)):
            visit(lane, tap, weight)
    following = b.add(lane, INDEX(1))
    lane.add_incoming(following, b.block)
    b.cbranch(b.icmp_signed("<", following, INDEX(WIDTH)), loop, after)
    b.position_at_end(after)


def _checked_read(s: _Sampler, sums: Any) -> None:
    b = s.b
    b.store(FLOATS(None), sums)

    def visit(lane: Any, index: Any, weight: Any) -> None:
        place = b.gep(b.bitcast(sums, _ROW), [lane])
        b.store(b.fadd(b.load(place), b.fmul(weight, s.lane(s.loaded(index, 0, 1), 0))), place)

    with b.if_then(b.not_(s.all_below(b.sub(s.index, splat(b, s.count)), INDEX(1 << 30)))):  # not all past the end
        _each_checked(s, visit)
    b.ret(b.load(sums))


def _define_read(module: Any, form: str, rows: int) -> None:
    """The usual case comes first. The others are inlined too: a call would spill every vector register."""
    usual, rare = (ir.Function(module, _READ, f"sfcore_{name}_{rows}") for name in ("read", "read_rare"))
    usual.attributes.add("alwaysinline")
    rare.attributes.add("alwaysinline")
    s = _Sampler(rare, rows)
    sums = s.b.alloca(FLOATS)
    s.split(form)
    if form == "avx512":
        least = intrinsic_call(s.b, "llvm.vector.reduce.umin.v16i32", INDEX, s.index)
        last = intrinsic_call(s.b, "llvm.smax.i32", INDEX, s.b.sub(s.count, INDEX(64)), INDEX(0))
        _permuted_512(s, intrinsic_call(s.b, "llvm.umin.i32", INDEX, least, last), 64)
    if form != "portable":
        _pairs(s)
    _checked_read(s, sums)

    s = _Sampler(usual, rows)
    s.split(form)
    if form == "avx512":
        _permuted_512(s, s.least_end(s.index), 32)
    else:
        (_permuted_256 if form == "avx2" else _pairs)(s)
    s.b.ret(s.b.call(rare, usual.args))


def _define_add(module: Any, form: str) -> None:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_ROW, LONG, FLOATS, FLOATS]), "sfcore_add")
    s = _Sampler(function, 1)
    b, values = s.b, function.args[3]
    s.split(form)

    def visit(lane: Any, index: Any, weight: Any) -> None:
        place = b.gep(s.row, [b.zext(index, LONG)])
        b.store(b.fadd(b.load(place), b.fmul(weight, b.extract_element(values, lane))), place)

    _each_checked(s, visit)
    b.ret_void()


def definitions(form: str) -> Any:
    """A module with the functions that ``read`` and ``add`` call."""
    module = ir.Module()
    for rows in (1, 2):
        _define_read(module, form, rows)
    _define_add(module, form)
    return module

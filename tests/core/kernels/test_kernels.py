from pathlib import Path

import numpy as np
import pytest

from sfcore import Axis, inline, kernel
from support import shell

PROGRAM = """
import sys, numpy, sfcore, helper
@sfcore.kernel
def fill(out):
    out[0] = helper.value()
out = numpy.zeros(1)
fill(out)
print(out[0], "numba" in sys.modules)
"""
HELPER = "import sfcore\nSTEP = {step}\n@sfcore.inline\ndef value():\n    return STEP + {more}\n"


def run(command="python program.py", step=1, more=0, **environment):
    Path("program.py").write_text(PROGRAM)
    Path("helper.py").write_text(HELPER.format(step=step, more=more))
    return shell(command, **{"SFCORE_CACHE": "cache", "PYTHONDONTWRITEBYTECODE": "1"} | environment).text.split()


def test_a_cached_kernel_runs_without_numba_and_is_never_stale():
    assert run() == ["1.0", "True"]
    assert run() == ["1.0", "False"]
    assert run(more=5) == ["6.0", "True"]
    assert run(step=2, more=5) == ["7.0", "True"]


def test_four_may_compile_at_once_and_a_damaged_cache_is_made_again():
    assert run("for i in 1 2 3 4; do python program.py > $i.txt & done; wait; cat ?.txt")[::2] == ["1.0"] * 4
    (cached,) = Path("cache").iterdir()
    cached.write_bytes(cached.read_bytes()[:200])
    assert run() == ["1.0", "True"]


def test_a_kernel_runs_with_no_home_folder(tmp_path):
    assert run(SFCORE_CACHE="", XDG_CACHE_HOME="", HOME="/dev/null/none", TMPDIR=str(tmp_path))[0] == "1.0"


def test_arguments_may_be_named_tuples_numbers_and_none():
    @kernel
    def values(out, axis, negate, unused=None):
        if axis.n > len(out):
            raise ValueError("too long")
        for i in range(axis.n):
            out[i] = (axis.o + i * axis.d) * (-1 if negate else 1)
        return axis.n

    out = np.zeros(3)
    assert values(out, Axis(3, 1.0, 0.5, "Depth"), negate=True) == 3
    assert out.tolist() == [-1, -1.5, -2]
    with pytest.raises(RuntimeError, match="values raised"):
        values(out, Axis(4, 1.0, 0.5), True)
    with pytest.raises(TypeError, match="C-contiguous"):
        values(np.zeros(6)[::2], Axis(3), True)


def test_an_inline_function_takes_keywords_and_defaults_and_each_kind_of_number():
    @inline
    def scaled(value, by=2, plus=0.5):
        return value * by + plus

    @kernel
    def fill(out):
        out[0], out[1], out[2] = scaled(3), scaled(1.5, plus=1), scaled(by=4, value=out[0])

    fill(out := np.ones(3))
    assert out.tolist() == [6.5, 4, 4.5]

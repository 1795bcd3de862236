import io

import pytest

import sfcore
from sfcore import InputError

CLEAN = "horizon,x,z\ntop,0,100.5\ntop,50,110\nbase,0,900\n"


def curves(content):
    horizons = sfcore.read_horizons(io.BytesIO(content))
    return [(name, x.tolist(), z.tolist()) for name, (x, z) in horizons.curves.items()]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n\r\n").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", "   ").encode(),
        b"Picks, line 7\nZ,Horizon,X,note\n900,base,0,\n110,top,50,faint\n,,,\n100.5,top,0,\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    assert curves(content) == [("top", [0, 50], [100.5, 110]), ("base", [0], [900])]


def test_written_horizons_are_the_plain_table():
    stream = io.BytesIO()
    sfcore.write(sfcore.read_horizons(io.BytesIO(CLEAN.encode())), stream)
    assert stream.getvalue() == b"horizon,x,z\ntop,0.0,100.5\ntop,50.0,110.0\nbase,0.0,900.0\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n", "no header row"),
        ("horizon,x,z\n", "no picks"),
        ("horizon,x,z,t\n1,2,3,4\n", "ambiguous"),
        (CLEAN + "top,70,deep\n", "line 5: 'deep' is not a number"),
        (CLEAN + "top,50,111\n", "two picks at x=50"),
        (CLEAN + "top,70,1,200\n", "4 cells under 3 columns"),
        ('horizon,x,z\ntop,0,"1,200"\n', "thousands separator"),
        (CLEAN + "Total,50,1110.5\n", "spreadsheet's total"),
        ("# sfcore horizons 2\n" + CLEAN, "version 2"),
    ],
)
def test_a_bad_table_is_refused_by_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        curves(text.encode())

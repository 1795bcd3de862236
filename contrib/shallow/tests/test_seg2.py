import gzip
import importlib.util
import io
from pathlib import Path

import numpy as np
import pytest

import sfcore
from seg2_files import seg2
from sfcore import InputError, InputWarning

VALUES = np.array([[0, 1, -1, 300, -32767, 32767, 5, -6], [8, 7, 6, 5, 4, 3, 2, 1]])
PLAIN = [{"SAMPLE_INTERVAL": "0.00025"}] * 2


def read(content, **overrides):
    return sfcore.read(io.BytesIO(content), **overrides)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "scale"), [(1, 1), (2, 1000), (3, 1), (3, 4096), (4, 0.25), (5, 0.25)])
def test_every_sample_format_in_either_byte_order(code, scale, order):
    data = read(gzip.compress(seg2(VALUES * scale, PLAIN, code=code, order=order)))
    assert np.array_equal(data.samples, VALUES * scale) and data.time[:3] == (8, 0, 0.00025)


def test_keywords_become_the_time_axis_the_header_words_and_the_text_header():
    each = {"SAMPLE_INTERVAL": "0,5E-9", "DELAY": -2e-9, "SOURCE_LOCATION": "36 0 12", "RAW_RECORD": "C:/2/1068.DAT"}
    own = [
        each | {"RECEIVER_LOCATION": "0 48 24", "CHANNEL_NUMBER": 7, "DESCALING_FACTOR": 0.5, "STACK": 8},
        each | {"RECEIVER_LOCATION": "60", "TRACE_TYPE": "DEAD"},
    ]
    data = read(seg2(VALUES, own, {"UNITS": "INCHES", "OBSERVER": "Müller"}))
    assert data.time[:3] == (8, -2e-9, 5e-10) and data.unit == "ft" and "OBSERVER Müller" in data.text
    assert np.array_equal(data.samples, VALUES * [[0.5], [1]]) and data.live.tolist() == [True, False]
    words = {"offset": [-5, 2], "gelev": [2, 0], "selev": [1, 1], "fldr": [1068] * 2, "tracf": [7, 2], "nvs": [8, 0]}
    assert {word: data.headers[word].tolist() for word in words} == words


def test_small_whole_numbers_are_not_taken_for_the_format_code_of_segy():
    assert (read(seg2(np.full((2, 2000), 5), PLAIN, code=1)).samples == 5).all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (seg2(VALUES, PLAIN)[:-5], "cut short at trace 2 of 2; copy it again, or give salvage=y"),
        (seg2(VALUES, PLAIN)[:36], "cut before its first"),
        (seg2(VALUES, PLAIN).replace(b'"D', b"??"), "no trace where its trace 1 should begin"),
        (seg2(VALUES, PLAIN, code=9), "sample format 9"),
        (seg2(VALUES, [{}] * 2), "give dt="),
        (seg2([[1, 2], [3]], PLAIN), "number of samples is 2 in trace 1 of the input and 1 in trace 2"),
        (seg2(VALUES, [PLAIN[0], PLAIN[0] | {"DELAY": 0.1}]), "DELAY is 0 in trace 1"),
        (seg2(VALUES, PLAIN, {"SOURCE_LOCATION": "peg 4"}), "SOURCE_LOCATION 'peg 4', which is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_overrides_mend_a_file_or_are_refused():
    with pytest.warns(InputWarning, match="cut short"):
        data = read(seg2(VALUES, [{}] * 2)[:-5], salvage=True, dt=0.001)
    assert np.array_equal(data.samples, VALUES[:1]) and data.time.d == 0.001
    with pytest.raises(InputError, match="endian= does not apply"):
        read(seg2(VALUES, PLAIN), endian="big")


@pytest.mark.parametrize(
    ("record", "scale"), [("20180307_031245000.0.seg2", 1), ("20130107_103041000.CET.3c.cont.0.seg2.gz", 1e3)]
)
def test_field_records_match_the_text_that_comes_with_them(record, scale):
    package = importlib.util.find_spec("obspy")
    if package is None or not (path := Path(package.origin).parent / "io/seg2/tests/data" / record).exists():
        pytest.skip("ObsPy, whose test data holds the records, is not installed")
    text = np.loadtxt(path.with_name(record.partition(".seg2")[0] + ".DAT.gz"), ndmin=2).T
    assert np.allclose(sfcore.read(path).samples * scale, text, rtol=1e-5, atol=1e-5)

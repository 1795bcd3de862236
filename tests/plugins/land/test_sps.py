from pathlib import Path

import numpy as np
import pytest

import sfcore
from land_models import relation_record, sps_tables, sps_texts, unplaced
from sfcore import InputError, InputWarning
from sfcore_land import sps
from support import shell

RECEIVERS = np.array([1, 2, 3, 4, 5, 4, 3, 2])


@pytest.mark.parametrize("revision", ["0", "2.1"])
def test_each_trace_gets_its_stations_in_either_revision(revision):
    texts = sps_texts(revision)
    assert {len(line) for text in texts.values() for line in text.splitlines()[2:]} == {80}
    data = sps(unplaced().take(slice(None, None, -1)), **sps_tables(texts)).take(slice(None, None, -1))
    shots = np.repeat([0, 3], 4)
    expected = {"sx": 500000 + 30 * shots, "sy": 6700000 + 40 * shots, "selev": 110 + shots, "ep": 101 + shots}
    expected |= {"gx": 500000 + 30 * RECEIVERS, "gy": 6700000 + 40 * RECEIVERS, "gelev": 110.5 + RECEIVERS}
    expected |= {
        "sdepth": 6,
        "sut": 9,
        "sstat": -8,
        "gstat": -RECEIVERS,
        "sdel": 100,
        "offset": 50 * (RECEIVERS - shots),
    }
    for word, values in expected.items():
        np.testing.assert_allclose(data.headers[word], values, atol=1e-6, rtol=0, err_msg=word)
    assert data.unit == "m"
    np.testing.assert_array_equal(data.samples, unplaced().samples)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
def test_one_file_of_all_three_kinds_goes_to_segy_however_it_was_saved(encoding, newline):
    Path("all.sps").write_text("\n".join(sps_texts("2.1").values()), encoding, newline=newline)
    sfcore.write(unplaced(), "raw.sgy")
    assert shell("sfcore sps raw.sgy s=all.sps r=all.sps x=all.sps format=segy > line.sgy").errors == ""
    np.testing.assert_array_equal(sfcore.read("line.sgy").headers["gelev"], 110.5 + RECEIVERS)


def test_a_channel_step_picks_one_component():
    texts = sps_texts("2.1") | {"x": relation_record("2.1", 11, 5, 101, (1, 3), (102, 103), step=2)}
    with pytest.warns(InputWarning, match="6 traces have no relation"):
        data = sps(unplaced(), **sps_tables(texts), missing="dead")
    assert data.only_live().headers["gx"].tolist() == [500030, 500060]


def test_auxiliary_traces_need_no_relation():
    data = sps(unplaced(tracf=[0, 2, 3, 4, 1, 2, 3, 4], trid=[6] + [1] * 7), **sps_tables(sps_texts("0")))
    assert data.headers["trid"].tolist() == [6] + [1] * 7


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("r", "500030.0", "5000x0.0", "line.r, line 4: columns 47 to 55 should hold the easting"),
        ("r", "    103.00", "    113.00", "line.x, line 3: line.r has no point 103 of index 1 on line 7"),
        ("r", "    103.00", "    102.00", "stands earlier with other values"),
        ("r", " 111.5", "      ", "no elevation for point 102"),
        ("r", "Metres", "US feet", "different units"),
        ("r", "R      7.00    101", "R\t7.00    101", "tabs"),
        ("r", "5.5123101500\n", "", "cut short"),
        ("s", "\nS", "\nR", "swapped"),
        ("x", "      12", "      11", "an earlier relation"),
        ("x", "      12", "      13", "no relation for 4 live traces, the first with fldr=12 and tracf=1"),
    ],
)
def test_a_fault_is_named(name, old, new, cause):
    texts = sps_texts("2.1")
    assert old in texts[name]
    with pytest.raises(InputError, match=cause):
        sps(unplaced(), **sps_tables(texts | {name: texts[name].replace(old, new)}))


@pytest.mark.parametrize("unit", ["US SURVEY FT", "ftUS", "Feet_US", ";\nH201 Factor to meter  0.30480061"])
def test_feet_are_known_however_they_are_spelt(unit):
    texts = {name: text.replace("Metres", unit) for name, text in sps_texts("2.1").items()}
    assert sps(unplaced(), **sps_tables(texts)).unit == "ft"


def test_times_are_written_under_their_scalar():
    assert sps(unplaced(tscalar=-10), **sps_tables(sps_texts("2.1"))).headers["sstat"].tolist() == [-80] * 8

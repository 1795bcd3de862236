import gzip
import io
import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

import sfcore
from sfcore import Axis, Grid, InputError, InputWarning
from support import outside, peak, ricker, small_traces

SAMPLES = (np.arange(30).reshape(3, 10) * 3 + 1).astype(np.float32)
FIELD = segyio.TraceField


def by_segyio(path="a.sgy", samples=SAMPLES, code=1, endian="big", extended=0, binary=None, **words):
    """A file that our code had no part in."""
    spec = segyio.spec()
    spec.format, spec.endian, spec.ext_headers = code, endian, extended
    spec.samples, spec.tracecount = np.arange(samples.shape[1]) * 4, len(samples)
    with segyio.create(path, spec) as file:
        for row, trace in enumerate(samples):
            file.header[row] = {
                getattr(segyio.su, w): int(np.broadcast_to(v, len(samples))[row]) for w, v in words.items()
            }
            file.trace[row] = trace.astype(file.dtype)
        file.bin.update(binary or {})
    return Path(path)


def patched(path, offset, code, value):
    content = bytearray(path.read_bytes())
    struct.pack_into(code, content, offset, value)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_every_sample_format_in_either_byte_order(code, endian):
    data = sfcore.read(by_segyio(code=code, endian=endian, fldr=[7, 8, 9]))
    np.testing.assert_array_equal(data.samples, SAMPLES)
    assert data.time[:3] == (10, 0, 0.004) and data.headers["fldr"].tolist() == [7, 8, 9]


def test_ns_and_dt_may_pass_32767_and_need_not_be_in_the_trace_headers():
    path = patched(by_segyio(samples=np.ones((2, 40000), np.float32), code=5), 3216, ">H", 40000)
    assert sfcore.read(path).time[:3] == (40000, 0, 0.04)


@pytest.mark.parametrize("text", [bytes(3200), b'C 1 n1=5 in="x"'.ljust(3200)], ids=["empty", "ascii"])
def test_any_text_header_and_junk_in_the_revision_words_will_do(text):
    path = patched(patched(by_segyio(), 3500, ">Q", 0x0733445566778899), 3268, ">i", 77777)
    np.testing.assert_array_equal(sfcore.read(patched(path, 0, "3200s", text)).samples, SAMPLES)


def test_gzip_pipes_and_extended_text_need_no_flag():
    content = by_segyio(extended=2).read_bytes()
    for given in (content, gzip.compress(content)):
        np.testing.assert_array_equal(sfcore.read(io.BytesIO(given)).samples, SAMPLES)
    with pytest.raises(InputError, match="cut gzip"):
        sfcore.read(io.BytesIO(gzip.compress(content)[:-20]))


def test_junk_in_the_count_of_extended_headers_is_settled_by_the_size():
    np.testing.assert_array_equal(sfcore.read(patched(by_segyio(), 3504, ">h", 77)).samples, SAMPLES)


def test_scalars_apply_trace_by_trace():
    path = by_segyio(sx=250, gelev=250, scalco=[-100, 0, 10], scalel=[1, -10, 0])
    headers = sfcore.read(path).headers
    assert headers["sx"].tolist() == [2.5, 250, 2500] and headers["gelev"].tolist() == [250, 25, 250]
    assert sfcore.read(path, scalco=-10).headers["sx"].tolist() == [25] * 3


def test_the_interval_comes_from_either_header_and_is_never_guessed():
    assert sfcore.read(patched(by_segyio(), 3216, ">H", 40000)).time.d == 0.04
    assert sfcore.read(patched(by_segyio(dt=2000), 3216, ">H", 0)).time.d == 0.002
    for path in (by_segyio("conflict.sgy", dt=2000), patched(by_segyio(), 3216, ">H", 0)):
        with pytest.raises(InputError, match="give dt="):
            sfcore.read(path)
        assert sfcore.read(path, dt=0.001).time.d == 0.001


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
def test_a_cut_file_is_refused_with_its_whole_traces_and_can_be_salvaged(name):
    sfcore.write(small_traces(), name)
    Path(name).write_bytes(Path(name).read_bytes()[:-5])
    with pytest.raises(InputError, match="5 whole traces"):
        sfcore.read(name)
    with pytest.warns(InputWarning, match="kept its 5"):
        np.testing.assert_array_equal(sfcore.read(name, salvage=True).samples, small_traces().samples[:5])


def test_traces_with_different_delays_share_one_axis():
    delays = np.array([-20, 0, 26])
    samples = ricker(delays[:, None] / 1000 + 0.004 * np.arange(100) - 0.2).astype(np.float32)
    data = sfcore.read(by_segyio(samples=samples, code=5, delrt=delays))
    assert data.time.o == -0.02
    np.testing.assert_allclose([peak(trace, data.time, 0.2, 0.05)[0] for trace in data.samples], 0.2, atol=1e-4)


def test_ieee_samples_labelled_ibm_are_noticed():
    samples = np.random.default_rng(0).normal(size=(3, 500)).astype(np.float32)
    path = patched(by_segyio(samples=samples, code=5), 3224, ">h", 1)
    with pytest.warns(InputWarning, match="labelled IBM"):
        np.testing.assert_array_equal(sfcore.read(path).samples, samples)
    assert not np.allclose(sfcore.read(path, samples="ibm").samples, samples)


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
def test_segyio_reads_what_we_write(name):
    data = small_traces(sy=6_700_000.25, gy=6_700_000.25, gelev=-12.5, year=1999)
    sfcore.write(data.replace(time=data.time._replace(o=0.1)), name)
    opened = segyio.open if name == "a.sgy" else lambda *a, **k: segyio.su.open(*a, endian="little", **k)
    with opened(name, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], data.samples)
        words = file.header[4]
        assert (words[FIELD.SourceY], words[FIELD.SourceGroupScalar]) == (670000025, -100)
        assert (words[FIELD.ReceiverGroupElevation], words[FIELD.ElevationScalar]) == (-125, -10)
        assert (words[FIELD.YearDataRecorded], words[FIELD.DelayRecordingTime], words[FIELD.offset]) == (1999, 100, 100)
    assert sfcore.read(name).headers["sy"][4] == 6_700_000.25


def test_every_header_byte_survives_segy_to_rsf_to_segy():
    content = bytearray(by_segyio(code=5, ns=10, dt=4000, scalco=-10, scalel=10).read_bytes())
    junk = np.random.default_rng(0).bytes(240)
    for kept in (slice(0, 28), slice(30, 68), slice(72, 108), slice(110, 114), slice(118, 240)):
        content[3600:3840] = content[3600 : 3600 + kept.start] + junk[kept] + content[3600 + kept.stop : 3840]
    sfcore.write(sfcore.read(io.BytesIO(content)), "a.rsf")
    sfcore.write(sfcore.read("a.rsf"), "b.sgy")
    back = Path("b.sgy").read_bytes()
    assert back[3600:] == content[3600:] and back[:3200] == content[:3200].replace(b"\0", b"\x40")


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize(
    "axis", [Axis(10, -7.5, 2.5, "Depth"), Axis(10, 0, 2e-10, "Time", "s"), Axis(10, 0.0005, 0.001, "Time", "s")]
)
def test_axes_that_the_standard_words_cannot_hold_round_trip(name, axis):
    sfcore.write(Grid(SAMPLES, (axis, Axis(3, 100, 12.5))), name)
    back = sfcore.as_grid(sfcore.read(name))
    assert back.axes[0] == axis and back.axes[1][:3] == (3, 100, 12.5)


def test_what_a_format_cannot_hold_is_refused_or_reported():
    with pytest.raises(InputError, match="year=70000 of trace 1"):
        sfcore.write(small_traces(year=70000), "a.su")
    with pytest.warns(InputWarning, match="no place for the header words iline"):
        sfcore.write(small_traces(iline=3), "a.su")


def test_su_of_a_run_that_dies_ends_within_a_trace():
    def failing(samples, rows):
        assert rows.start == 0
        return samples

    pipe = io.BytesIO()
    with pytest.raises(AssertionError):
        sfcore.write(small_traces(600, 1000).map(failing), pipe, format="su")
    with pytest.raises(InputError, match="cut short"):
        sfcore.read(io.BytesIO(pipe.getvalue()))


@pytest.mark.parametrize("name", ["1.sgy", "example.y", "ld0042_file_00018.sgy", "planes.segy"])
def test_obspys_files_give_obspys_samples(name):
    path = outside(f"formats/obspy/{name}_first_trace")
    np.testing.assert_allclose(sfcore.read(path).samples, np.load(f"{path}.npy"), rtol=1e-6)


@pytest.mark.parametrize("name", ["Format7lsb", "Format7msb", "Format9lsb"])
def test_rare_sample_formats_agree_with_the_original(name):
    data = sfcore.read(outside(f"formats/segyio/multiformats/{name}.sgy"))
    np.testing.assert_array_equal(data.samples, sfcore.read(outside("formats/segyio/f3.sgy")).samples)


def test_revision_2_trace_header_extensions_are_stepped_over():
    data = sfcore.read(outside("formats/segyio/rotated-small-rev2.sgy"))
    np.testing.assert_array_equal(data.samples, sfcore.read(outside("formats/segyio/small.sgy")).samples)


def test_big_endian_su_from_the_field():
    path = outside("field/marine_cdp601.su")
    with segyio.su.open(path, endian="big", ignore_geometry=True) as file:
        np.testing.assert_array_equal(sfcore.read(path).samples, file.trace.raw[:])


def test_a_file_of_no_known_format_is_refused():
    with pytest.raises(InputError, match="not RSF, SEG-Y, SU"):
        sfcore.read(io.BytesIO(b"Dear colleague,\n" * 500))

"""Every public example of a format is read with the samples that another reader finds, or refused by its cause."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import segyio

import sfcore
from sfcore import InputError
from support import outside

IN_CONFLICT = ("decrement", "increment", "interval-", "long.")
REFUSED = dict.fromkeys(IN_CONFLICT, "gives both .* give dt=") | {
    "broken": "cut short: it has 3 whole traces",
    "Format4": "obsolete fixed point",
    "small.su": "does not state its sample interval",
    "small-lsb.su": "does not state its sample interval",
    "text.": "ends before its first trace",
}
# segyio cannot read these, or, in the last three, ignores that each trace has its own delay.
# The tests of the readers compare the first three kinds with their originals.
BEYOND_SEGYIO = ("Format7", "Format15", "trace-header-ext", "rotated-small-rev2", "increment", "decrement", "long")


def by_segyio(path):
    if path.suffix == ".gz":
        Path("plain.sgy").write_bytes(gzip.decompress(path.read_bytes()))
        path = Path("plain.sgy")
    opener = segyio.su.open if path.suffix == ".su" else segyio.open
    with opener(path, ignore_geometry=True, endian="little" if "lsb" in path.name else "big") as file:
        return file.trace.raw[:].astype(np.float32)


@pytest.mark.parametrize("folder", ["formats/segyio", "field", "models"])
def test_segy_and_su_have_segyios_samples(folder):
    paths = [path for path in sorted(outside(folder).rglob("*.*")) if path.suffix != ".rsf"]
    assert paths
    for path in paths:
        cause = next((cause for start, cause in REFUSED.items() if path.name.startswith(start)), "")
        if cause:
            with pytest.raises(InputError, match=cause):
                sfcore.read(path)
        if not cause or "interval" in cause or "dt=" in cause:
            samples = sfcore.read(path, **{"dt": 0.004} if cause else {}).samples
            if not path.name.startswith(BEYOND_SEGYIO):
                twin = path.with_name(
                    path.name.replace("unknown-count", "known-count")
                )  # segyio misreads a count of -1
                np.testing.assert_array_equal(samples, by_segyio(twin), err_msg=path.name)


@pytest.mark.parametrize("name", ["field/salt_stack", "models/marmousi_vp", "models/foothills_vp"])
def test_packed_rsf_has_the_samples_behind_its_header(name):
    path = outside(f"{name}.rsf")
    stored = np.frombuffer(path.read_bytes().partition(b"\x0c\x0c\x04")[2], "<f4")
    np.testing.assert_array_equal(sfcore.read(path).values.ravel(), stored)

"""From shot records to a depth image, with its report: the finite-difference layers line."""

import sfcore
from measuring import DATA, THREADS, best_command, peak_position, require, show

LINE = DATA / "wavefield" / "layers_pp.sgy"


def run():
    if not LINE.exists():
        print("  skipped: wavefield/layers_pp.sgy is not under SFCORE_TEST_DATA")
        return
    for name, more in (("autoimage", ""), ("and with ps=", f"ps='{LINE.with_name('layers_ps.sgy')}'")):
        seconds = best_command(f"sfcore autoimage '{LINE}' {more} report=r.html threads={THREADS} > image.rsf", 2)
        image = sfcore.read("image.rsf")
        require(abs(peak_position(image.values[100], image.axis(1), 1220, 100) - 1220) < 25, "the third reflector")
        show(name, seconds)
    command = f"SFCORE_CACHE=empty sfcore autoimage '{LINE}' report=r.html threads={THREADS} > image.rsf"
    show("the first, compiling on an empty cache", best_command(command, 1))

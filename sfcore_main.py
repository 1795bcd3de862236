"""The ``sfcore`` program. It stands outside the package, because its work comes before numpy is imported."""

import gc
import os


def main() -> None:
    """Run the command line with as little as can be spent on starting and stopping."""
    # Tools have their own threads. OpenBLAS would start one for each core, which spin for a tenth of a second.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # imports make no garbage worth looking for
    from sfcore import cli

    gc.freeze()
    gc.enable()
    cli.main()
    gc.freeze()


if __name__ == "__main__":
    main()

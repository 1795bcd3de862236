"""``python -m sfcore``."""

from sfcore.cli import main

main()

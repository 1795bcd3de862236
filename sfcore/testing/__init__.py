"""Checks for a tool's author. Each raises AssertionError with the cause, so it serves in any test runner.

    def test_my_filter():
        result = check_tool(my_filter, example_line(), width=3)

The plugin must be installed, since the checks run it as a user would.
"""

from sfcore.testing.adjoints import check_adjoint
from sfcore.testing.examples import example_line
from sfcore.testing.faces import check_determinism, check_pipe, check_scons, check_tool

__all__ = ["check_adjoint", "check_determinism", "check_pipe", "check_scons", "check_tool", "example_line"]

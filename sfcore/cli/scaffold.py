"""The package that ``sfcore new-plugin`` writes."""

import keyword
import os
import re
from pathlib import Path
from string import Template

from sfcore.cli.listing import COMMANDS
from sfcore.errors import InputError
from sfcore.registry import registry

_FILES = {
    "pyproject.toml": """\
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "$project"
version = "0.1.0"
description = "A plugin for sfcore"
requires-python = ">=3.11"
dependencies = ["numpy", "sfcore"]
optional-dependencies.test = ["pytest"]
entry-points.sfcore.$name = "sfcore_$name"

[tool.hatch.build.targets.wheel]
packages = ["src/sfcore_$name"]
""",
    "README.md": """\
# $project

A plugin for sfcore. In an environment that has sfcore:

```sh
pip install -e '.[test]'
pytest
sfcore $name --help
```

The tool is in `src/sfcore_$name/__init__.py`. An edit there takes effect at once.
""",
    "src/sfcore_$name/__init__.py": '''\
from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Tool, Traces, hookimpl, tool


@tool
def $name(data: Traces, *, power: Annotated[float, "The exponent", POSITIVE] = 0.5) -> Traces:
    """Raise each sample to a power, keeping its sign."""
    return data.map(lambda samples, rows: np.sign(samples) * np.abs(samples) ** power)


@hookimpl
def sfcore_tools() -> list[Tool[Traces]]:
    return [$name]
''',
    "tests/test_$name.py": """\
import numpy as np

from sfcore.testing import check_tool, example_line
from sfcore_$name import $name


def test_it_is_right_and_the_same_in_python_in_a_pipe_and_in_scons():
    line = example_line()
    result = check_tool($name, line, power=3)
    assert np.allclose(result.samples, line.samples**3, atol=1e-6)
""",
}
_USED = ("np", "hookimpl", "tool", "float", "list", "check_tool", "example_line", "line", "result", "tools", "main")


def write_plugin(given: str) -> Path:
    """Write the package into a new folder, and return that."""
    name = given.replace("-", "_").removeprefix("sfcore_")
    if not re.fullmatch(r"[a-z](_?[a-z0-9])*", name):
        raise InputError(f"{given!r} cannot name a tool; use a small letter, then letters, digits and underscores")
    if keyword.iskeyword(name) or name in _USED or name.replace("_", "-") in COMMANDS:
        raise InputError(f"{name} has a meaning already, in Python or in sfcore; choose another name")
    if owners := registry().owners("tools", name):
        raise InputError(f"the plugin {owners[0]} has a tool {name} already; choose another name")
    if name in registry().entries:
        raise InputError(f"a plugin {name} is installed already; choose another name")
    folder = Path("sfcore-" + name.replace("_", "-"))
    if os.path.lexists(folder):
        raise InputError(f"{folder} is there already; move it, or choose another name")
    for pair in _FILES.items():
        file, text = (Template(each).substitute(name=name, project=folder.name) for each in pair)
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text)
    return folder

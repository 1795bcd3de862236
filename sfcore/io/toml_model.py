"""Layered models as TOML that a person can edit."""

import json
import math
import re
import textwrap
from collections.abc import Collection, Mapping
from typing import IO, Any

import numpy as np

from sfcore.errors import InputError, suggestion, warn
from sfcore.grid import Axis
from sfcore.io.csv_table import LARGEST, decode_text
from sfcore.layers import PROPERTIES, Layer, LayeredModel, Property
from sfcore.splines import Spline
from sfcore.units import is_length

VERSION = 1
_OVERSHOOT = 0.4  # of the range of a curve's values
_LAYER_KEYS = ("name", "base", "x", "x0", "z0", *(name + part for name in PROPERTIES for part in ("", "_gx", "_gz")))
_GRID_KEYS = ("nz", "dz", "oz", "nx", "dx", "ox")


def is_layered(head: bytes) -> bool:
    """Whether a file that begins with these bytes names a layer."""
    return bool(
        re.search(
            rb"""(?im)(^|\r|\xbf|\xfe|\xff)[ \t]*(\[\[?[ \t"']*layers?\b|layers?[ \t]*=)""",
            head[:65536].replace(b"\0", b""),
        )
    )


def _table(table: Any, known: Collection[str], what: str) -> dict[str, Any]:
    """The table with its keys in lower case, checked."""
    if not isinstance(table, Mapping):
        raise InputError(f"{what} should be a table of {', '.join(list(known)[:4])}")
    lowered = {key.strip().lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError(f"{what} has a key twice")
    for key in lowered.keys() - known:
        raise InputError(f"{what} has the unknown key {key}{suggestion(key, known)}")
    return lowered


def _number(value: Any, what: str) -> float:
    if isinstance(value, str) and re.fullmatch(r" *-?\d+(\.\d+)? *", value):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
        raise InputError(f"{what} is {value!r}, which is not a finite number")
    if value and not 1 / LARGEST**2 < abs(value) < LARGEST:
        raise InputError(f"{what} is {value!r:.20}, which is no size that an earth has")
    return float(value)


def _curve(x: Any, values: Any, what: str, held: bool) -> Spline:
    if not isinstance(values, list):
        return Spline(0.0, _number(values, what), held)
    if not isinstance(x, list) or len(x) != len(values) or not x:
        raise InputError(f"{what} has {len(values)} values, and needs an x with as many")
    places, numbers = (np.array([_number(item, f"a value of {what}") for item in items]) for items in (x, values))
    if len(np.unique(places)) < len(places):
        raise InputError(f"{what} has two values at one x")
    if len(set(np.sign(np.diff(places)))) > 1:
        raise InputError(f"the x of {what} are out of order")
    curve = Spline(np.sort(places), numbers[np.argsort(places)], held)
    between = curve((curve.x[1:] + curve.x[:-1]) / 2)
    past = np.abs(between - np.clip(between, numbers.min(), numbers.max()))
    if past.max(initial=0) > max(_OVERSHOOT * np.ptp(numbers), 0.01 * np.abs(numbers).max()):
        low, high = curve.x[past.argmax() :][:2]
        warn(
            f"{what} swings to {between[past.argmax()]:.4g} between x={low:g} and {high:g}, since its points are "
            "joined by a spline; beside a step, give more points"
        )
    return curve


def _layer(table: Any, number: int) -> Layer:
    keys = _table(table, _LAYER_KEYS, f"layer {number}")
    name, properties = str(keys.get("name", number)), {}
    for field in PROPERTIES:
        gradients = [_number(keys.get(f"{field}_g{axis}", 0), f"{field}_g{axis} of layer {name}") for axis in "xz"]
        if field in keys:
            properties[field] = Property(
                _curve(keys.get("x"), keys[field], f"{field} of layer {name}", True), *gradients
            )
        elif any(gradients):
            raise InputError(f"layer {name} has a gradient of {field}, and no {field}")
    if "density" in properties and properties["density"].along.values.min() <= 0:
        raise InputError(f"layer {name} has a density of zero or less")
    if "x" in keys and not any(isinstance(keys.get(field), list) for field in PROPERTIES):
        raise InputError(f"layer {name} has an x and no list of values for it; the points of its base go in base")
    base = None
    if "base" in keys:
        what = f"the base of layer {name}"
        points = (
            _table(keys["base"], ("x", "z"), what) if isinstance(keys["base"], Mapping | list) else {"z": keys["base"]}
        )
        base = _curve(points.get("x"), points.get("z"), f"z of {what}", False)
    x0, z0 = (_number(keys.get(key, 0), f"{key} of layer {name}") for key in ("x0", "z0"))
    return Layer(name, properties, base, (x0, z0))


def _axis(keys: Mapping[str, Any], letter: str, own: Axis) -> Axis:
    n, d, o = (None if key + letter not in keys else _number(keys[key + letter], key + letter) for key in "ndo")
    if (
        (n is not None and (n < 1 or n % 1))
        or (d is not None and d <= 0)
        or (own.n == 1 and (n is None) != (d is None))
    ):
        raise InputError(f"[grid] needs a whole n{letter} and a d{letter}, both above zero")
    return own.overridden(None if n is None else int(n), o, d)


def _model(document: Mapping[str, Any]) -> LayeredModel:
    version = next((value for key, value in document.items() if key.lower() == "version"), VERSION)
    if _number(version, "version") > VERSION:
        raise InputError(f"it has format version {version}, which needs a later sfcore")
    keys = _table(document, ("layer", "unit", "grid", "version"), "the model")
    if not isinstance(keys.get("layer"), list):
        raise InputError("begin each layer with the line [[layer]]")
    if (unit := str(keys.get("unit", "")).strip()) and not is_length(unit):
        raise InputError(f"unit is {unit}, and should be a length such as m, km or ft")
    model = LayeredModel([_layer(table, number) for number, table in enumerate(keys["layer"], 1)], unit)
    if grid := _table(keys.get("grid", {}), _GRID_KEYS, "[grid]"):
        return LayeredModel(model.layers, unit, [_axis(grid, *each) for each in zip("zx", model.axes, strict=True)])
    return model


def read_model(content: bytes, name: str) -> LayeredModel:
    """A layered model from the bytes of its file."""
    import tomllib

    try:
        return _model(
            tomllib.loads(re.sub(r"\r\n?", "\n", decode_text(content, name)).rstrip("\x1a").replace("\xa0", " "))
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, RecursionError):  # as tomllib answers a number of thousands of digits, or as many brackets
        raise InputError(f"{name} has a number or a list too long to be read") from None


def _text(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value.encode("utf-8", "replace").decode(), ensure_ascii=False).replace("\x7f", "\\u007f")
    if np.ndim(value) == 0:
        return repr(float(value)).removesuffix(".0")
    line = ", ".join(map(_text, value))
    return (
        f"[{line}]"
        if len(line) < 90
        else "[\n"
        + textwrap.fill(line, 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
        + ",\n]"
    )


def _layer_keys(layer: Layer) -> dict[str, Any]:
    keys: dict[str, Any] = {"name": layer.name}
    nodes = [each.along.x for each in layer.properties.values() if len(each.along.x) > 1]
    if nodes:
        keys["x"] = np.unique(np.concatenate(nodes))
    for name, (along, gx, gz) in layer.properties.items():
        own = along.values if len(along.x) == len(keys.get("x", ())) else along(keys.get("x", 0.0))
        keys |= {name: own if len(along.x) > 1 else along.values[0]}
        keys |= {key: value for key, value in ((f"{name}_gx", gx), (f"{name}_gz", gz)) if value}
    keys |= {key: value for key, value in zip(("x0", "z0"), layer.origin, strict=True) if value}
    if layer.base is not None:
        flat = len(layer.base.x) == 1
        keys |= {"base": layer.base.values[0]} if flat else {"base.x": layer.base.x, "base.z": layer.base.values}
    return keys


def write_model(model: LayeredModel, stream: IO[bytes]) -> None:
    """The model as TOML."""
    tables: list[tuple[str, Mapping[str, Any]]] = [
        ("", {"version": VERSION} | ({"unit": model.unit} if model.unit else {}))
    ]
    if model.given_axes:
        tables += [("[grid]\n", dict(zip(_GRID_KEYS, (v for a in model.axes for v in (a.n, a.d, a.o)), strict=True)))]
    tables += [("[[layer]]\n", _layer_keys(layer)) for layer in model.layers]
    texts = (title + "".join(f"{key} = {_text(value)}\n" for key, value in keys.items()) for title, keys in tables)
    stream.write("\n".join(texts).encode())

"""Units of length and time, as headers spell them."""

_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    "kft": 304.8,
    "cm": 0.01,
    "mm": 0.001,
}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec"), 1e-3),
    **dict.fromkeys(("us", "µs"), 1e-6),
    "ns": 1e-9,
}


def is_length(unit: str) -> bool:
    """Whether this is a known unit of length."""
    return unit.strip().lower() in _METRES


def is_time(unit: str) -> bool:
    """Whether this is a known unit of time."""
    return unit.strip().lower() in _SECONDS


def conversion(old: str, new: str) -> float:
    """The factor from one unit of length or time to another; 1 unless both are stated and of one kind."""
    old, new = old.strip().lower(), new.strip().lower()
    for sizes in (_METRES, _SECONDS):
        if old in sizes and new in sizes:
            return sizes[old] / sizes[new]
    return 1.0

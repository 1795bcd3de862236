"""Numbers as people would choose them."""

import math


def round_step(step: float) -> float:
    """The greatest of 1, 2, 2.5 and 5 times a power of ten that is no more than ``step``."""
    power = 10.0 ** math.floor(math.log10(step))
    return next(each * power for each in (5, 2.5, 2, 1) if each * power <= step * (1 + 1e-9))


def roundest(value: float, slack: float) -> float:
    """The number with the fewest digits that is within ``slack`` of the value."""
    candidates = (round(float(value), digits) for digits in range(-9, 17))
    return next((near for near in candidates if abs(near - value) <= slack), float(value)) + 0.0

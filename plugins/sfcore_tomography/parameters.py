"""The parameters that both inversions have."""

from typing import Annotated

from sfcore import POSITIVE, Bounds, Output, Table

Width = Annotated[float | None, "Distance between the splines' nodes along x; 2.5 P wavelengths by default", POSITIVE]
Smooth = Annotated[float, "How strongly the splines are kept smooth", POSITIVE]
Incidence = Annotated[
    float,
    "Widest angle of reflection used, in degrees; the critical angle is kept clear of too",
    Bounds(least=10, most=75),
]
Misfit = Annotated[Output[Table] | None, "The misfit at each iteration, as CSV"]

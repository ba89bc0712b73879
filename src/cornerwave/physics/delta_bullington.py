"""The formulae of diffraction over terrain: ITU-R P.452-17, section 4.2, which is P.526's method too.

Lengths are in metres and losses in decibels.
"""

from math import acos, cos, exp, log10, pi, sqrt

from cornerwave.jit import compiled, inlined

NO_LOSS = -0.78  # the diffraction parameter below which a knife edge costs nothing
LAND_PERMITTIVITY, LAND_CONDUCTIVITY = 22.0, 0.003  # section 4.2.2.1


@inlined
def edge_parameter(height: float, before: float, after: float, wavelength: float) -> float:
    """The diffraction parameter of an edge that stands `height` above the line between two points."""
    return height * sqrt(2 * (before + after) / (wavelength * before * after))


@inlined
def horizon_parameter(first: float, second: float, distance: float, wavelength: float) -> float:
    """The same for the point where the two ends' horizons meet, given their slopes above that line."""
    return sqrt(2 * distance * max(first * second, 0.0) / wavelength)


@inlined
def knife_edge_loss(parameter: float) -> float:
    if parameter <= NO_LOSS:
        return 0.0
    return 6.9 + 20 * log10(sqrt((parameter - 0.1) ** 2 + 1) + parameter - 0.1)


@inlined
def bullington_loss(parameter: float, distance: float) -> float:
    """One knife edge, and the empirical allowance for the rest of the profile."""
    edge = knife_edge_loss(parameter)
    return edge + (1 - exp(-edge / 6)) * (10 + 0.02 * distance / 1000)


@compiled
def spherical_earth_loss(
    distance: float, first: float, second: float, radius: float, wavelength: float, vertical: bool
) -> float:
    """Section 4.2.2, for antennas `first` and `second` above a smooth earth."""
    roots = sqrt(first) + sqrt(second)
    if distance >= sqrt(2 * radius) * roots:
        return _first_term(distance, first, second, radius, wavelength, vertical)
    c = (first - second) / (first + second)
    m = distance**2 / (4 * radius * (first + second))
    b = 2 * sqrt((m + 1) / (3 * m)) * cos(pi / 3 + acos(1.5 * c * sqrt(3 * m / (m + 1) ** 3)) / 3)
    b = b if m > 1e-9 else c  # the flat earth's limit, which rounding would spoil
    before, after = distance * (1 + b) / 2, distance * (1 - b) / 2
    clearance = (first - before**2 / (2 * radius)) * after + (second - after**2 / (2 * radius)) * before
    needed = 0.552 * sqrt(max(before * after, 0.0) * wavelength * distance)  # both are times the distance
    if clearance >= needed:
        return 0.0
    grazing_radius = 0.5 * (distance / roots) ** 2
    grazing = _first_term(distance, first, second, grazing_radius, wavelength, vertical)
    return (1 - clearance / needed) * max(grazing, 0.0)


@compiled
def _first_term(
    distance: float, first: float, second: float, radius: float, wavelength: float, vertical: bool
) -> float:
    """Section 4.2.2.1, over land. Its constants are for gigahertz and kilometres."""
    f, a = 0.299792458 / wavelength, radius / 1000
    conduction = (18 * LAND_CONDUCTIVITY / f) ** 2
    k = 0.036 * (a * f) ** (-1 / 3) * ((LAND_PERMITTIVITY - 1) ** 2 + conduction) ** -0.25
    if vertical:
        k *= sqrt(LAND_PERMITTIVITY**2 + conduction)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (f / a**2) ** (1 / 3) * distance / 1000
    distance_term = 11 + 10 * log10(x) - 17.6 * x if x >= 1.6 else -20 * log10(x) - 5.6488 * x**1.425
    per_metre, floor = 0.9575 * beta**2 * (f**2 / a) ** (1 / 3), 2 + 20 * log10(k)
    gains = max(_height_gain(per_metre * first), floor) + max(_height_gain(per_metre * second), floor)
    return float(-distance_term - gains)


@inlined
def _height_gain(b: float) -> float:
    return 17.6 * sqrt(b - 1.1) - 5 * log10(b - 1.1) - 8 if b > 2 else 20 * log10(b + 0.1 * b**3)

"""The field over a row of screens, any number of them in each other's transition zones.

Fresnel and Kirchhoff's integral is taken about the taut string over the screens. An edge that bends
the string confines the integral near itself, and to its neighbours it is stood in for by a spring,
whose integral is Gaussian. Each edge, and each pair of neighbours, then has its exact integral put
in place of its springs'. The result is exact for one edge and for two, tends to the product of the
edges' waves in deep shadow, does not jump as an edge comes to touch the string, and is the same from
either end.
"""

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.physics.elementary import phasor, reciprocal
from cornerwave.physics.transition import edge_wave, two_screens

STIFFNESS = 0.5  # a spring's, over k bend^2: it gives the spread that the edge itself leaves
REACH = 3.0  # the argument at which an edge below the string has ceased to matter to other edges
SCREENING = 0.92  # how far an edge on the string parts its neighbours; set by equal screens at grazing
HAIR = 1e-15  # radians: gives two edges exactly on the string a side
SLIGHT = 0.01  # a coupling that is left out

# `along` is the distance along the string. An edge either bends it by 2 sin(angle / 2) or lies
# `clearance` from it; `side` is +1 for a screen from below, -1 from above. With `roof`, a flat roof
# with those reflection coefficients runs to the next edge. The rest is worked out here.
SCREEN = record(
    **dict.fromkeys(("along", "bend", "clearance", "side", "left", "right", "spring", "weight", "bar"), "f8"),
    **dict.fromkeys(("v", "h", "alone"), "c16"),
    roof="?",
)


@inlined
def fade(argument: float, reach: float) -> float:
    """1 up to half the reach, falling smoothly to 0 at the whole."""
    t = min(max(2 - 2 * argument / reach, 0.0), 1.0)
    return t * t * (3 - 2 * t)


@inlined
def lit_factor(argument: float, reach: float) -> complex:
    """The field that clears one knife edge, its ripple faded out."""
    return complex(1 - fade(argument, reach) * edge_wave(argument) * phasor(-argument * argument))


@inlined
def spring_of(bend: float, wavenumber: float) -> float:
    return STIFFNESS * wavenumber * bend * bend


@inlined
def _stiffen(screens: Array, count: int, length: float, wavenumber: float) -> float:
    """Sets how firmly the string is held to each edge's left and right. Returns the springs' integral."""
    slack, previous, spread = 0.0, 0.0, 1.0
    for index in range(count):
        screen = screens[index]
        screen.spring = spring_of(screen.bend, wavenumber)
        screen.left = 1 / (slack + screen.along - previous)
        slack, previous = 1 / (screen.left + screen.spring), screen.along
        spread *= 1 + screen.spring / (screen.left + 1 / (length - screen.along))
    slack, previous = 0.0, length
    for index in range(count - 1, -1, -1):
        screen = screens[index]
        screen.right = 1 / (slack + previous - screen.along)
        slack, previous = 1 / (screen.right + screen.spring), screen.along
    return float(1 / np.sqrt(spread))


@inlined
def _single(screen: Record, wavenumber: float, reach: float) -> complex:
    """One edge's own integral over its spring's. Sets its weight in pairs, and how far it bars others."""
    held = screen.left + screen.right
    if screen.clearance > 0:
        argument = screen.clearance * np.sqrt(0.5 * wavenumber * held)
        wave = edge_wave(argument) * phasor(-argument * argument)
        screen.alone, screen.weight = 1 - wave, fade(argument, REACH)
        screen.bar = SCREENING * screen.weight / (1 + 2 * argument * argument) ** 2
        return complex(1 - fade(argument, reach) * wave)
    screen.alone = edge_wave(screen.bend * np.sqrt(0.5 * wavenumber / held)) * np.sqrt(
        1 + screen.spring / held
    )
    screen.weight, screen.bar = 1.0, SCREENING
    return complex(screen.alone)


@inlined
def _pair(
    first: Record,
    second: Record,
    holds: tuple[float, float, float],
    share: float,
    roof: bool,
    wavenumber: float,
) -> tuple[complex, complex]:
    """What two edges do to each other, for V and H. `holds` are left of, between and right of them."""
    left, link, right = holds
    coupling = link / np.sqrt((left + link) * (right + link))
    share *= first.weight * second.weight * (1 - fade(share * coupling, 2 * SLIGHT))
    roof_share = max(first.weight, second.weight) if roof else 0.0
    if share == 0 and roof_share == 0:
        return 1 + 0j, 1 + 0j
    sides = first.side * second.side
    # The bends of the ray that touches both edges
    first_bend = first.bend - (left + link) * first.clearance + sides * link * second.clearance
    second_bend = second.bend - (right + link) * second.clearance + sides * link * first.clearance
    first_argument = (first_bend + HAIR) * np.sqrt(0.5 * wavenumber / (left + link))
    second_argument = (second_bend + HAIR) * np.sqrt(0.5 * wavenumber / (right + link))
    both = two_screens(first_argument, second_argument, sides * coupling)

    excess = (first.bend - first_bend) * first.clearance + (second.bend - second_bend) * second.clearance
    sprung_left, sprung_right = left + first.spring, right + second.spring
    springs = (sprung_left * sprung_right + link * (sprung_left + sprung_right)) / (
        left * right + link * (left + right)
    )
    mutual = both * np.sqrt(springs) * reciprocal(first.alone * second.alone)
    if excess > 0:
        mutual *= phasor(-0.5 * wavenumber * excess)
    factor = 1 + share * (mutual - 1)
    if roof_share == 0:
        return factor, factor
    image = two_screens(first_argument, second_argument, -coupling) * reciprocal(both) * roof_share
    return factor * (1 + first.v * image), factor * (1 + first.h * image)


@compiled
def over_screens(
    screens: Array, count: int, length: float, wavenumber: float, reach: float
) -> tuple[complex, complex]:
    """(V, H) relative to free space along the string. An edge's own ripple is followed to `reach`."""
    v = _stiffen(screens, count, length, wavenumber) + 0j
    for index in range(count):
        v *= _single(screens[index], wavenumber, reach)
    h = v
    for index in range(count - 1):
        first = screens[index]
        left, link, share = first.left, 1 / (screens[index + 1].along - first.along), 1.0
        carried = 0.0  # what the springs between add to the right-hand edge's hold
        for other in range(index + 1, count):
            second = screens[other]
            roof = first.roof and other == index + 1
            factors = _pair(first, second, (left, link, second.right + carried), share, roof, wavenumber)
            v, h, share = v * factors[0], h * factors[1], share * (1 - second.bar)
            if share < SLIGHT or first.weight == 0 or other == count - 1:
                break
            # Takes the second edge out from between its neighbours (a star-mesh transform).
            onward, spring = 1 / (screens[other + 1].along - second.along), second.spring + carried
            total = link + onward + spring
            left, link, carried = left + link * spring / total, link * onward / total, onward * spring / total
    return v, h

"""The field over a row of screens, any number of them in each other's transition zones.

Fresnel and Kirchhoff's integral is taken about the taut string over the screens. An edge that bends
the string confines the integral near itself, and to its neighbours it is stood in for by a spring,
whose integral is Gaussian. Each edge, and each pair of neighbours, then has its exact integral put
in place of its springs'. The result is exact for one edge and for two, tends to the product of the
edges' waves in deep shadow, does not jump as an edge comes to touch the string, and is the same from
either end.
"""

from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, Record, inlined, record
from cornerwave.physics.elementary import TINY, phasor, reciprocal
from cornerwave.physics.transition import edge_wave, two_screens

STIFFNESS = 0.5  # a spring's, over k bend^2: it gives the spread that the edge itself leaves
REACH = 3.0  # the argument at which an edge below the string has ceased to matter, among many
SCREENING = 0.9  # how far an edge on the string parts its neighbours; set by equal screens at grazing
HAIR = 1e-15  # radians: gives two edges exactly on the string a side
NEIGHBOURS = 8  # how many screens apart two can be and still be paired
SLIGHT = 0.02  # a coupling that is left out

# `along` is the distance along the string. An edge either bends it by 2 sin(angle / 2) or lies
# `clearance` from it; `side` is +1 for a screen from below, -1 from above. With `roof`, a flat roof
# with those reflection coefficients runs to the next edge. The rest is worked out here.
SCREEN = record(
    **dict.fromkeys(
        ("along", "bend", "clearance", "side", "left", "right", "spring", "weight", "near", "bar"), "f8"
    ),
    **dict.fromkeys(("v", "h"), "c16"),
    roof="?",
)


class Edge(NamedTuple):
    bend: float
    clearance: float
    held: float  # by everything else, on both sides
    spring: float


class Pairing(NamedTuple):
    """How two edges are held to the left of, between and to the right of them, and what is wanted."""

    left: float
    link: float
    right: float
    sides: float  # -1 if they reach in from opposite sides
    ripple: float  # the share of the first edge's own factor
    share: float  # of their effect on each other
    roof_share: float  # of the image in a roof between them


class Between(NamedTuple):
    """What the screens between two do to them."""

    left: float
    link: float
    carried: float  # what they add to the hold on the right
    share: float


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
def stiffen(screens: Array, count: int, length: float, wavenumber: float, reach: float) -> float:
    """Sets how firmly the string is held on either side of each edge, and how much each matters.

    An edge is followed to the argument `reach`, and a roof to REACH. Returns the springs' integral, which each
    `paired_factor` then multiplies.
    """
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
        argument = screen.clearance * np.sqrt(0.5 * wavenumber * (screen.left + screen.right))
        screen.weight, screen.near = fade(argument, reach), fade(argument, REACH)
        screen.bar = SCREENING * screen.weight / (1 + 2 * argument * argument) ** 2
    return float(1 / np.sqrt(spread))


@inlined
def unpaired(first: Record) -> Between:
    return Between(first.left, 0.0, 0.0, 1.0)


@inlined
def pairing_of(
    screens: Array, count: int, index: int, other: int, between: Between
) -> tuple[Pairing, Between]:
    """Pairs a screen with its followers in turn, until `between` has no share left."""
    first, adjacent = screens[index], other == index + 1
    if other == count:
        return Pairing(1.0, 1.0, 1.0, 1.0, first.weight, 0.0, 0.0), Between(0.0, 0.0, 0.0, 0.0)
    second, (left, link, carried, share) = screens[other], between
    onward = 1 / (second.along - screens[other - 1].along)
    if adjacent:
        link = onward
    else:  # takes the screen before out from between its neighbours: a star-mesh transform
        spring = screens[other - 1].spring + carried
        total = 1 / (link + onward + spring)
        left, link, carried = left + link * spring * total, link * onward * total, onward * spring * total
    right = second.right + carried
    coupling = link / np.sqrt((left + link) * (right + link))
    mutual = share * first.weight * second.weight * (1 - fade(share * coupling, 2 * SLIGHT))
    roof = max(first.near, second.near) if adjacent and first.roof else 0.0
    share *= 1 - second.bar
    # No later screen is coupled more tightly than this one would be with nothing to its right.
    if share * share * link < SLIGHT**2 * (left + link) or first.weight == 0 or other == index + NEIGHBOURS:
        share = 0.0
    pairing = Pairing(
        left, link, right, first.side * second.side, first.weight if adjacent else 0.0, mutual, roof
    )
    return pairing, Between(left, link, carried, share)


@inlined
def _alone(edge: Edge, wavenumber: float) -> complex:
    """One edge's own integral over its spring's."""
    argument = (edge.bend + edge.clearance * edge.held) * np.sqrt(0.5 * wavenumber / (edge.held + TINY))
    wave = edge_wave(argument)
    lit, shadowed = (
        1 - wave * phasor(-argument * argument),
        wave * np.sqrt(1 + edge.spring / (edge.held + TINY)),
    )
    return complex(lit if edge.clearance > 0 else shadowed)


@inlined
def paired_factor(first: Edge, second: Edge, pairing: Pairing, wavenumber: float) -> tuple[complex, complex]:
    """(a, b), where the field is multiplied by a + b times the reflection of the roof between the two."""
    left, link, right, sides = pairing.left + TINY, pairing.link, pairing.right + TINY, pairing.sides
    # The bends and arguments of the ray that touches both edges
    first_bend = first.bend - (left + link) * first.clearance + sides * link * second.clearance
    second_bend = second.bend - (right + link) * second.clearance + sides * link * first.clearance
    first_scale, second_scale = 1 / np.sqrt(left + link), 1 / np.sqrt(right + link)
    coupling, root = link * first_scale * second_scale, np.sqrt(0.5 * wavenumber)
    arguments = (first_bend + HAIR) * first_scale * root, (second_bend + HAIR) * second_scale * root
    both, image = two_screens(*arguments, sides * coupling), two_screens(*arguments, -coupling)

    excess = (first.bend - first_bend) * first.clearance + (second.bend - second_bend) * second.clearance
    sprung_left, sprung_right = left + first.spring, right + second.spring
    springs = (sprung_left * sprung_right + link * (sprung_left + sprung_right)) / (
        left * right + link * (left + right)
    )
    own = _alone(first, wavenumber)
    mutual = (
        both
        * np.sqrt(springs)
        * phasor(-0.5 * wavenumber * excess)
        * reciprocal(own * _alone(second, wavenumber))
    )
    factor = (1 + pairing.ripple * (own - 1)) * (1 + pairing.share * (mutual - 1))
    return factor, factor * image * reciprocal(both) * pairing.roof_share

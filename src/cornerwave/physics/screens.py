"""The field over a row of screens and flat roofs, any number of them in each other's transition zones.

Fresnel and Kirchhoff's integral is taken about the taut string over the row. An edge that bends the
string confines the integral near itself, and to the others it is stood in for by a spring, whose
integral is Gaussian. Each obstacle (an edge, or a flat roof with both its edges) then has its exact
integral put in place of its springs'. It hands on two numbers: the field, and its first moment in
height, which is slope diffraction. Close neighbours also get the rest of their exact double integral.

The result is exact for one obstacle and for two close edges, tends to the product of the edges' waves
in deep shadow, does not jump as an edge comes to touch the string, and is the same from either end.
"""

from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, inlined, record
from cornerwave.physics.elementary import phasor, reciprocal
from cornerwave.physics.transition import edge_wave, two_screens

STIFFNESS = 0.5  # a spring's, over k bend^2: it gives the spread that the edge itself leaves
REACH = 2.0  # the argument at which an edge below the string has ceased to matter, among many
CLOSE = 0.6  # the coupling from which neighbours get their whole double integral
STEP = 0.01  # of an argument, for a roof's moments by differences
HAIR = 1e-15  # radians: gives two edges exactly on the string a side
_EIGHTH_TURN = (1 + 1j) / 2**0.5


class Edge(NamedTuple):
    """What the integrals need of a SCREEN. `stiffen` sets all but the first three."""

    bend: float  # of the string, as 2 sin(angle / 2)
    clearance: float  # from the string, of an edge that does not bend it
    side: float  # +1 for a screen from below, -1 from above
    left: float
    right: float
    spring: float
    weight: float
    near: float
    link: float
    coupling: float
    closeness: float


# `along` is the distance along the string. With `roof`, a flat roof runs to the next edge; the string
# meets its `materials` at the sine `grazing`, and `passage` is its `over_roof` for V and for H.
# Otherwise an edge with any `closeness` has its `rest_of_pair` in `rest`.
SCREEN = record(
    **dict.fromkeys((*Edge._fields, "along", "grazing"), "f8"),
    passage=("c16", (2, 4)),
    rest="c16",
    materials=("i4", 2),
    roof="?",
)
Passage = tuple[complex, complex, complex, complex]  # an integral, and its moments: in, out, both


@inlined
def fade(argument: float, reach: float) -> float:
    """1 up to half the reach, falling smoothly to 0 at the whole."""
    t = min(max(2 - argument * (2 / reach), 0.0), 1.0)
    return t * t * (3 - 2 * t)


@inlined
def lit_factor(argument: float, reach: float) -> complex:
    """The field that clears one knife edge, its ripple faded out."""
    return complex(1 - fade(argument, reach) * edge_wave(argument) * phasor(-argument * argument))


@inlined
def spring_of(bend: float, wavenumber: float) -> float:
    return STIFFNESS * wavenumber * bend * bend


@inlined
def stiffen(screens: Array, length: float, wavenumber: float, reach: float) -> float:
    """Sets how firmly the string is held at each edge, and returns the springs' integral.

    An edge's own ripple is followed to the argument `reach`, and all else to REACH.
    """
    # Only a spring puts a division between one edge's slack and the next.
    slack, previous, spread = 0.0, 0.0, 1.0
    for index in range(len(screens)):
        screen = screens[index]
        along, spring = screen.along, spring_of(screen.bend, wavenumber)
        slack, previous = slack + (along - previous), along
        screen.spring, screen.left = spring, 1 / slack
        if spring:
            spread *= 1 + spring * slack * (length - along) / (slack + (length - along))
            slack /= 1 + spring * slack
    slack, previous = 0.0, length
    for index in range(len(screens) - 1, -1, -1):
        screen = screens[index]
        gap, previous = previous - screen.along, screen.along
        slack += gap
        screen.right, screen.link = 1 / slack, 1 / gap
        if screen.spring:
            slack /= 1 + screen.spring * slack
        argument = screen.clearance * np.sqrt(0.5 * wavenumber * (screen.left + screen.right))
        screen.weight, screen.near = fade(argument, reach), fade(argument, REACH)
        screen.coupling = screen.closeness = 0.0
        if index + 1 < len(screens):
            after = screens[index + 1]
            holds = (screen.left + screen.spring + screen.link) * (after.right + after.spring + screen.link)
            screen.coupling = screen.link / np.sqrt(holds)
            screen.closeness = screen.weight * after.weight * (1 - fade(screen.coupling, CLOSE))
    return float(1 / np.sqrt(spread))


@inlined
def _bends(first: Edge, second: Edge) -> tuple[float, float]:
    """Those of the ray that touches two neighbours."""
    across = first.side * second.side * first.link
    return (
        first.bend - (first.left + first.link) * first.clearance + across * second.clearance,
        second.bend - (second.right + first.link) * second.clearance + across * first.clearance,
    )


@inlined
def pair_arguments(first: Edge, second: Edge, wavenumber: float) -> tuple[float, float, float]:
    """The arguments of `two_screens` for two neighbours."""
    scales = 1 / np.sqrt(first.left + first.link), 1 / np.sqrt(second.right + first.link)
    bends, root = _bends(first, second), np.sqrt(0.5 * wavenumber)
    coupling = first.side * second.side * first.link * scales[0] * scales[1]
    return (bends[0] + HAIR) * scales[0] * root, (bends[1] + HAIR) * scales[1] * root, coupling


@inlined
def roof_pair(arguments: tuple[float, float, float], number: int) -> tuple[complex, complex]:
    """A roof's two edges, and their image. Bits 0 and 1 of the number each add STEP to one argument."""
    first, second = arguments[0] + STEP * (number & 1), arguments[1] + STEP * (number >> 1)
    return two_screens(first, second, arguments[2]), two_screens(first, second, -arguments[2])


@inlined
def _pair_scale(first: Edge, second: Edge, wavenumber: float) -> complex:
    """Turns `two_screens` into the ratio of two edges' integral to their springs'."""
    bends, link = _bends(first, second), first.link
    excess = (first.bend - bends[0]) * first.clearance + (second.bend - bends[1]) * second.clearance
    left, right = first.left + first.spring, second.right + second.spring
    free = first.left * second.right + link * (first.left + second.right)
    return complex(
        np.sqrt((left * right + link * (left + right)) / free) * phasor(-0.5 * wavenumber * excess)
    )


@inlined
def _units(screen: Edge, hold: float, wavenumber: float) -> tuple[float, complex]:
    """(a, b): the height above the string, over its spread, is a s - b at s above an edge held so."""
    whole = screen.left + screen.right + screen.spring
    return np.sqrt(2 * whole / hold), _EIGHTH_TURN * (screen.clearance * np.sqrt(wavenumber * whole))


@inlined
def _over_edge(screen: Edge, wavenumber: float) -> Passage:
    hold = screen.left + screen.right
    argument = (screen.bend - hold * screen.clearance) * np.sqrt(0.5 * wavenumber / hold)
    wave, lit, held = (
        edge_wave(abs(argument)),
        phasor(-argument * argument),
        np.sqrt(1 + screen.spring / hold),
    )
    field, scale = (lit.conjugate() - wave, lit) if argument < 0 else (wave, held + 0j)
    first = 0.5 / np.sqrt(pi) - _EIGHTH_TURN * argument * field  # by parts
    second = 0.5 * field - _EIGHTH_TURN * argument * first
    a, b = _units(screen, hold, wavenumber)
    moment = a * first - b * field
    return scale * field, scale * moment, scale * moment, scale * (a * (a * second - b * first) - b * moment)


@inlined
def _over_pair(first: Edge, second: Edge, pairs: Passage, scale: complex, wavenumber: float) -> Passage:
    field, per_step = pairs[0], -0.5 / STEP * _EIGHTH_TURN.conjugate()
    going_in, going_out = (pairs[1] - field) * per_step, (pairs[2] - field) * per_step
    both = (pairs[3] - pairs[2] - pairs[1] + field) * (per_step * per_step)
    a, b = _units(first, first.left + first.link, wavenumber)
    c, d = _units(second, second.right + first.link, wavenumber)
    out = c * going_out - d * field
    return (
        scale * field,
        scale * (a * going_in - b * field),
        scale * out,
        scale * (a * (c * both - d * going_in) - b * out),
    )


@inlined
def _faded(passage: Passage, weight: float, near: float, coupling: float) -> Passage:
    """Between an obstacle and none, which hands on the moment times the coupling across it."""
    return (
        1 + weight * (passage[0] - 1),
        near * passage[1],
        near * passage[2],
        coupling + near * (passage[3] - coupling),
    )


@inlined
def over_roof(
    first: Edge, last: Edge, pairs: Passage, images: Passage, wavenumber: float
) -> tuple[Passage, Passage]:
    """A roof's edges as knife edges, and what perfect reflection adds, from its four `roof_pair`s."""
    weight, near = max(first.weight, last.weight), max(first.near, last.near)
    scale = _pair_scale(first, last, wavenumber)
    edges = _faded(_over_pair(first, last, pairs, scale, wavenumber), weight, near, first.coupling)
    return edges, _over_pair(first, last, images, scale * near, wavenumber)


@inlined
def _carried(state: tuple[complex, complex], passage: Passage) -> tuple[complex, complex]:
    return state[0] * passage[0] + state[1] * passage[1], state[0] * passage[2] + state[1] * passage[3]


@inlined
def rest_of_pair(first: Edge, second: Edge, pair: complex, wavenumber: float) -> complex:
    """Two close edges' double integral, from their `two_screens`, over what the field and its moment give."""
    before, after = _over_edge(first, wavenumber), _over_edge(second, wavenumber)
    coupling = (
        first.side * second.side * first.coupling * first.near * second.near / (first.weight * second.weight)
    )
    exact = pair * _pair_scale(first, second, wavenumber)
    return complex(
        1 + first.closeness * (exact * reciprocal(before[0] * after[0] + coupling * before[2] * after[1]) - 1)
    )


@inlined
def over_screens(screens: Array, wavenumber: float) -> tuple[complex, complex]:
    """(V, H) over the springs' integral, relative to free space along the string."""
    v = h = (1 + 0j, 0j)
    index = 0
    while index < len(screens):
        first = screens[index]
        index += 1 + first.roof
        last = screens[index - 1]
        if first.roof:
            rows = first.passage
            v = _carried(v, (rows[0, 0], rows[0, 1], rows[0, 2], rows[0, 3]))
            h = _carried(h, (rows[1, 0], rows[1, 1], rows[1, 2], rows[1, 3]))
        else:
            passage = _faded(_over_edge(first, wavenumber), first.weight, first.near, 1.0)
            v, h = _carried(v, passage), _carried(h, passage)
        if index < len(screens):
            rest = last.rest if last.closeness else 1 + 0j
            onward = rest * (last.side * screens[index].side * last.coupling)
            v, h = (v[0] * rest, v[1] * onward), (h[0] * rest, h[1] * onward)
    return v[0], h[0]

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

import numpy as np

from cornerwave.jit import Array, Record, inlined, record
from cornerwave.physics.elementary import phasor, reciprocal
from cornerwave.physics.transition import edge_wave

STIFFNESS = 0.5  # a spring's, over k bend^2: it gives the spread that the edge itself leaves
REACH = 2.0  # the argument at which an edge below the string has ceased to matter, among many
CLOSE = 0.6  # the coupling from which neighbours get their whole double integral
STEP = 0.01  # of an argument, for a roof's moments by differences
HAIR = 1e-15  # radians: gives two edges exactly on the string a side
_EIGHTH_TURN = (1 + 1j) / 2**0.5

# `along` is the distance along the string. An edge either bends it by 2 sin(angle / 2) or lies
# `clearance` from it; `side` is +1 for a screen from below, -1 from above. With `roof`, a flat roof
# with the reflection coefficients `v` and `h` runs to the next edge. `stiffen` sets the rest, but for
# `pair`: physics.transition.two_screens at each of `pair_arguments`, and the same for the image.
SCREEN = record(
    **dict.fromkeys(("along", "bend", "clearance", "side", "left", "right", "spring"), "f8"),
    **dict.fromkeys(("weight", "near", "link", "coupling", "closeness"), "f8"),
    **dict.fromkeys(("v", "h"), "c16"),
    pair=("c16", (4, 2)),
    pairs="i4",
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
    slack, previous, spread = 0.0, 0.0, 1.0
    for index in range(len(screens)):
        screen = screens[index]
        screen.spring = spring_of(screen.bend, wavenumber)
        screen.left = 1 / (slack + screen.along - previous)
        slack, previous = 1 / (screen.left + screen.spring), screen.along
        spread *= 1 + screen.spring / (screen.left + 1 / (length - screen.along))
    slack, previous = 0.0, length
    for index in range(len(screens) - 1, -1, -1):
        screen = screens[index]
        screen.right, screen.link = 1 / (slack + previous - screen.along), 1 / (previous - screen.along)
        slack, previous = 1 / (screen.right + screen.spring), screen.along
        argument = screen.clearance * np.sqrt(0.5 * wavenumber * (screen.left + screen.right))
        screen.weight, screen.near = fade(argument, reach), fade(argument, REACH)
        screen.coupling = screen.closeness = 0.0
        if index + 1 < len(screens):
            after = screens[index + 1]
            holds = (screen.left + screen.spring + screen.link) * (after.right + after.spring + screen.link)
            screen.coupling = screen.link / np.sqrt(holds)
            screen.closeness = screen.weight * after.weight * (1 - fade(screen.coupling, CLOSE))
        screen.pairs = 4 if screen.roof else screen.closeness > 0
    return float(1 / np.sqrt(spread))


@inlined
def _bends(first: Record, second: Record) -> tuple[float, float]:
    """Those of the ray that touches two neighbours."""
    across = first.side * second.side * first.link
    return (
        first.bend - (first.left + first.link) * first.clearance + across * second.clearance,
        second.bend - (second.right + first.link) * second.clearance + across * first.clearance,
    )


@inlined
def pair_arguments(first: Record, second: Record, wavenumber: float) -> tuple[float, float, float]:
    """The arguments and coupling for pair 0. Bits 0 and 1 of a pair's number each add STEP to one."""
    scales = 1 / np.sqrt(first.left + first.link), 1 / np.sqrt(second.right + first.link)
    bends, root = _bends(first, second), np.sqrt(0.5 * wavenumber)
    coupling = first.side * second.side * first.link * scales[0] * scales[1]
    return (bends[0] + HAIR) * scales[0] * root, (bends[1] + HAIR) * scales[1] * root, coupling


@inlined
def _pair_scale(first: Record, second: Record, wavenumber: float) -> complex:
    """Turns `two_screens` into the ratio of two edges' integral to their springs'."""
    bends, link = _bends(first, second), first.link
    excess = (first.bend - bends[0]) * first.clearance + (second.bend - bends[1]) * second.clearance
    left, right = first.left + first.spring, second.right + second.spring
    free = first.left * second.right + link * (first.left + second.right)
    return complex(
        np.sqrt((left * right + link * (left + right)) / free) * phasor(-0.5 * wavenumber * excess)
    )


@inlined
def _units(screen: Record, hold: float, wavenumber: float) -> tuple[float, complex]:
    """(a, b): the height above the string, over its spread, is a s - b at s above an edge held so."""
    whole = screen.left + screen.right + screen.spring
    return np.sqrt(2 * whole / hold), _EIGHTH_TURN * (screen.clearance * np.sqrt(wavenumber * whole))


@inlined
def _over_edge(screen: Record, wavenumber: float) -> Passage:
    hold = screen.left + screen.right
    argument = (screen.bend - hold * screen.clearance) * np.sqrt(0.5 * wavenumber / hold)
    field, scale = edge_wave(abs(argument)), np.sqrt(1 + screen.spring / hold) + 0j
    if argument < 0:
        scale = phasor(-argument * argument)
        field = scale.conjugate() - field
    first = 0.5 / np.sqrt(pi) - _EIGHTH_TURN * argument * field  # by parts
    second = 0.5 * field - _EIGHTH_TURN * argument * first
    a, b = _units(screen, hold, wavenumber)
    moment = a * first - b * field
    return scale * field, scale * moment, scale * moment, scale * (a * (a * second - b * first) - b * moment)


@inlined
def _over_roof(first: Record, second: Record, image: int, scale: complex, wavenumber: float) -> Passage:
    """A roof's two edges as knife edges or, with `image`, what its reflection adds."""
    pair, per_step = first.pair, -0.5 / STEP * _EIGHTH_TURN.conjugate()
    field = pair[0, image]
    going_in, going_out = (pair[1, image] - field) * per_step, (pair[2, image] - field) * per_step
    both = (pair[3, image] - pair[2, image] - pair[1, image] + field) * (per_step * per_step)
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
def _carried(state: tuple[complex, complex], passage: Passage) -> tuple[complex, complex]:
    return state[0] * passage[0] + state[1] * passage[1], state[0] * passage[2] + state[1] * passage[3]


@inlined
def _rest_of_pair(first: Record, second: Record, wavenumber: float) -> complex:
    """Two close edges' double integral, over what the field and its moment give."""
    before, after = _over_edge(first, wavenumber), _over_edge(second, wavenumber)
    coupling = (
        first.side * second.side * first.coupling * first.near * second.near / (first.weight * second.weight)
    )
    exact = first.pair[0, 0] * _pair_scale(first, second, wavenumber)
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
        weight, near = max(first.weight, last.weight), max(first.near, last.near)
        if first.roof:
            scale = _pair_scale(first, last, wavenumber)
            passage = _faded(_over_roof(first, last, 0, scale, wavenumber), weight, near, first.coupling)
            image = _over_roof(first, last, 1, scale * near, wavenumber)
        else:
            passage, image = _faded(_over_edge(first, wavenumber), weight, near, 1.0), (0j, 0j, 0j, 0j)
        rest, coupling = 1 + 0j, 0.0
        if index < len(screens):
            coupling = last.side * screens[index].side * last.coupling
            rest = _rest_of_pair(last, screens[index], wavenumber) if last.closeness else rest
        v, v_image, h, h_image = (
            _carried(v, passage),
            _carried(v, image),
            _carried(h, passage),
            _carried(h, image),
        )
        v = (v[0] + first.v * v_image[0]) * rest, (v[1] + first.v * v_image[1]) * rest * coupling
        h = (h[0] + first.h * h_image[0]) * rest, (h[1] + first.h * h_image[1]) * rest * coupling
    return v[0], h[0]

"""The arithmetic floor of the Route job: its operations per path, against this processor's rates."""

from collections import Counter

import numba
import numpy as np

from cornerwave.jit import _OPTIONS
from cornerwave.physics.dielectric_wedge import CORNER_TERMS, face_weight, wedge_correction, wedge_view
from cornerwave.physics.elementary import TINY, decay, phasor, power
from cornerwave.physics.jones import Jones, added, diagonal, greatest_power, product, scaled, surface_matrix
from cornerwave.physics.surfaces import fresnel
from cornerwave.physics.transition import edge_wave
from cornerwave.physics.wedge import BOUNDARIES, FIRST_FACE, boundary_term
from cornerwave.rays.engine import find_paths, sum_fields
from cornerwave.rays.interactions import Interaction
from validation.counting import Ledger
from validation.jobs import scene_of
from validation.timing import Check, timed

VALUES = 512  # stay in the first-level cache
STEPS = 8  # for each load and store


class _Inputs:
    """Numbers that all differ, so that no two operations are taken for the same."""

    def __init__(self):
        self.ledger, self._random = Ledger(), np.random.default_rng(0)

    def real(self, low=0.1, high=0.9):
        return self.ledger.number(self._random.uniform(low, high))

    def complex(self):
        return self.real(2, 6) - 1j * self.real()

    def jones(self):
        return Jones(*(self.complex() for _ in range(4)))


def _reflection(new, cosine, across, climb):
    return surface_matrix(*fresnel(new.complex(), cosine), across, climb, -1.0)


def _surface(new):
    product(_reflection(new, new.real(), new.real(), new.real()), new.jones())


def _edge(new):
    """A dielectric wedge whose faces are alike, as in rays.wedges and rays.edges."""
    angles, level, rise = (new.real(1.4, 1.6), new.real(), new.real(2, 4)), new.real(), new.real()
    view = wedge_view(*angles)
    terms = {(term, 0): new.real() for term in range(CORNER_TERMS)}
    reflection = _reflection(new, view.facing * level, view.across, view.facing * rise)
    weight = face_weight(reflection, view, wedge_correction(view, rise, terms, 0))
    before, after = new.real(), new.real()
    scale = np.sqrt(new.real() * level * before * after / (before + after))
    total = diagonal(0.0, 0.0)
    for boundary in range(BOUNDARIES):
        shape, depth = boundary_term(boundary, *angles)
        wave = edge_wave(abs(depth * scale)) * shape
        total = added(total, scaled(weight if boundary >= FIRST_FACE else diagonal(1.0, 1.0), wave))
    product(total, new.jones())


def _path(new):
    """Spreading, phase, the pruning test, antennas and sums, as in rays.fields and rays.tally."""
    phase = new.real() * new.real(100, 200)
    matrix = scaled(new.jones(), phasor(-phase) * (decay(new.real()) / (2 * phase + TINY)))
    greatest_power(matrix)
    sent_v, sent_h, v, h = (new.real() for _ in range(4))
    field_v, field_h = matrix.vv * sent_v + matrix.vh * sent_h, matrix.hv * sent_v + matrix.hh * sent_h
    for field in (field_v * v + field_h * h, field_h * v - field_v * h):
        _ = new.complex() + field, new.real() + power(field)


def operations(step):
    step(new := _Inputs())
    return new.ledger.counts()


def _rate(step):
    """Steps a second on one core, in independent lanes, vectorised as the kernel's are."""
    step = numba.njit(inline="always")(step)

    @numba.njit(**_OPTIONS)
    def loop(values, constant, passes):
        for _ in range(passes):
            for lane in range(len(values)):
                value = values[lane]
                for _ in range(STEPS):
                    value = step(value, constant)
                values[lane] = value

    values, passes = np.linspace(1, 2, VALUES), 5000
    best = min(timed(loop, values, 0.7, passes)[0] for _ in range(15))
    return VALUES * STEPS * passes / best


def of_route(ours, threads):
    scene = scene_of("route")
    paths = find_paths(scene, threads)
    edges = np.mean(paths.kinds == Interaction.EDGE) * len(paths.kinds) / len(paths.length)
    surfaces = len(paths.kinds) / len(paths.length) - edges
    per_path, totals = Counter(), []
    for step, times in ((_surface, surfaces), (_edge, edges), (_path, 1)):
        counts = operations(step)
        totals.append(counts.total())
        per_path.update({kind: count * times for kind, count in counts.items()})
    fused = _rate(lambda value, constant: value * constant + constant)
    divisions = _rate(lambda value, constant: constant / value)
    roots = _rate(lambda value, constant: np.sqrt(value + constant))
    simple = per_path["add"] + per_path["multiply"]
    # The multipliers and the divider work at the same time.
    floor = max(simple / (2 * fused), per_path["divide"] / divisions + per_path["root"] / roots)
    measured = _field_seconds(scene) / ours.paths
    return [
        Check("The mean path", f"{surfaces:.2f} surfaces and {edges:.2f} edges"),
        Check("Operations for a surface, an edge, and the rest of a path", ", ".join(map(str, totals))),
        Check(
            "Operations per path",
            f"{simple:,.0f} additions and multiplications, {per_path['divide']:.1f} divisions, "
            f"{per_path['root']:.1f} square roots",
        ),
        Check(
            "One core's rates, per nanosecond",
            f"{fused / 1e9:.1f} fused multiply-adds, {divisions / 1e9:.2f} divisions, "
            f"{roots / 1e9:.2f} square roots",
        ),
        Check("Floor per path, on one core", f"{floor * 1e9:.1f} ns"),
        Check(
            "The fields stage per path, on one core",
            f"{measured * 1e9:.0f} ns: {measured / floor:.1f} times the floor",
        ),
    ]


def _field_seconds(scene):
    return float(np.median([sums.timings["fields"] for _ in range(7) for sums in sum_fields(scene, 1)]))

"""Writes the cases that test the default wedge and played no part in its design.

Run `python -m validation.reference.fullwave.make_test_cases [FOLDER]`: ten minutes on one core, and 3 GB.
With `--refine CASE`, it prints how far a mesh half as fine again moves that case, and writes nothing.
At 3 GHz a wavelength is 0.1 m. A wave loses about 50 dB or more in crossing a body, except near a corner.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from validation.reference.fullwave.boundary_integral import solve
from validation.reference.fullwave.make_cases import C0, along, box, plan_view
from validation.reference.fullwave.score import errors

FREQUENCY = 3e9
SPACING = 0.02


class Case(NamedTuple):
    eps: complex
    footprints: list
    sources: dict
    receivers: np.ndarray
    per_wavelength: float


def polar(radius, degrees):
    angle = np.radians(degrees)
    return (radius * np.stack([np.cos(angle), np.sin(angle)], axis=-1)).round(6).tolist()


def corner(degrees, eps, face, bearings, per_wavelength, depth=0.0):
    """A corner at the origin, one face along +x, and an arc of receivers. `depth` thickens a blunt body."""
    ends = np.array([polar(face, -degrees), polar(face, 0)])
    back = (ends + polar(depth, -degrees / 2)).round(6).tolist() if depth else []
    footprint = [[0, 0], ends[0].tolist(), *back, ends[1].tolist()]
    sources = {name: tuple(polar(4.5, bearing)) for name, bearing in bearings.items()}
    arc = np.array(polar(3, np.arange(2.1, 358 - degrees, 0.3)))
    return Case(eps, [footprint], sources, arc, per_wavelength)


CASES = {
    "two_corners": Case(
        7 - 1.5j,
        [[[0, 0], [-3.5, -6.06], [6, -6.06], [2.5, 0]]],
        {"shallow": (-3.9, -0.7), "steep": (-3.5, -2.0)},
        along([(5.5, 2.5), (5.5, -2.8)], SPACING),
        12,
    ),
    "corner_50": corner(50, 6 - 0.9j, 12, {"grazing": 12, "oblique": 65}, 12),
    "corner_70": corner(70, 3 - 0.15j, 13, {"grazing": 15, "oblique": 55}, 10),
    "corner_120": corner(120, 9 - 0.4j, 7, {"grazing": 8, "oblique": 33}, 14, depth=2.5),
    "corner_150": corner(150, 4.5 - 1.8j, 8.5, {"grazing": 6, "oblique": 17}, 11, depth=1.5),
    "t_junction": Case(
        5 - 1j,
        [box(-2.2, -4.5, -0.7, 0), box(0.7, -4.5, 8.2, 0), box(-2.2, 1.4, 8.2, 2.1)],
        {"stem": (-0.31, -3.6)},
        along([(0.1, -2.5), (0.1, 0.63), (7.8, 0.63)], SPACING),
        9,
    ),
    "staggered": Case(
        4 - 0.5j,
        [
            box(-1.5, 0.7, 0, 4.2),
            box(1.2, 0.7, 6.3, 4.2),
            box(-1.5, -5.2, 3.6, -0.7),
            box(4.8, -5.2, 6.3, -0.7),
        ],
        {"side_street": (0.43, 2.9), "main_street": (-1.1, 0.27)},
        along([(0.7, -0.06), (4.23, -0.06), (4.23, -4.8)], SPACING),
        9,
    ),
    "fork": Case(
        3.2 - 0.3j,
        [
            box(-4.5, 1.4, 4, 2.7),
            [[-4.5, 0], [-4.5, -2], [-2.9, -5.02], [0, 0]],
            [[1.6, 0], [-1.3, -5.02], [1.1, -5.02], [4, 0]],
        ],
        {"sharp_turn": (-3.9, 0.85), "gentle_turn": (3.7, 0.45)},
        along([(-2.5, 0.6), (1.15, 0.6), (-1.85, -4.6)], SPACING),
        9,
    ),
}


def refinement(case):
    """The score of the case's mesh against a finer one in dB, for each polarisation and source."""
    problem = [[each] for each in case.footprints], case.eps, C0 / FREQUENCY, list(case.sources.values())
    coarse, fine = (solve(*problem, case.receivers, factor * case.per_wavelength) for factor in (1, 1.5))
    return {
        (name, source): round(errors(coarse[name][:, i], 20 * np.log10(abs(fine[name][:, i])))[0], 3)
        for name in "VH"
        for i, source in enumerate(case.sources)
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent)
    parser.add_argument("--refine", choices=CASES)
    options = parser.parse_args()
    if options.refine:
        print(refinement(CASES[options.refine]))
    else:
        for name, (*problem, per_wavelength) in CASES.items():
            plan_view(options.folder / name, FREQUENCY, *problem, per_wavelength=per_wavelength)

"""Ray sums beside two-dimensional solutions of Maxwell's equations."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

import cornerwave as cw
from validation.cases import REFERENCE, with_tracing
from validation.reference.fullwave.score import errors, plane_field

# Scores in dB, V and H, of an independent tracer with Luebbers' wedge, one edge and 7 or 8 reflections.
LUEBBERS_SCORES = {
    ("corner", "grazing"): (1.35, 1.32),
    ("corner", "oblique"): (0.22, 0.25),
    ("corner", "both_faces"): (0.01, 0.01),
    ("crossroad", "by_wall"): (1.96, 1.75),
    ("hollow", "street"): (0.52, 0.42),
}
ONE_LUEBBERS_EDGE = {"diffractions": 1, "wedge": "luebbers"}
TWO_LUEBBERS_EDGES = {"diffractions": 2, "wedge": "luebbers"}


def _links(*cases):
    return [
        (case, file.stem.removeprefix("field_"))
        for case in cases
        for file in sorted((REFERENCE / "fullwave" / case).glob("field_*.csv"))
    ]


# (case, transmitter). The known cases were in view while the model was designed; the test cases were not.
KNOWN = _links("corner", "crossroad", "hollow")
TEST = _links(
    "corner_50", "corner_70", "corner_120", "corner_150", "two_corners", "t_junction", "staggered", "fork"
)
ROOFTOPS = _links("rooftops")

# Targets in dB, and for the test cases as a share of Luebbers' mean score.
WORST_KNOWN, MEAN_KNOWN, WORST_ROOFTOP, TEST_SHARE = 0.8, 0.35, 2, 0.5


class Comparison(NamedTuple):
    positions: np.ndarray
    field: np.ndarray  # (V and H, receivers), complex; free space would give exp(-jkr) / sqrt(r)
    reference_db: np.ndarray  # likewise, as levels

    @property
    def scores(self):
        """RMS difference of the running mean power in dB, for V and H."""
        return tuple(errors(*pair)[0] for pair in zip(self.field, self.reference_db, strict=True))


def load(case):
    return cw.load_scene(REFERENCE / "fullwave" / case / "scene.toml")


@cache
def compare(case, transmitter, **tracing):
    folder, scene = REFERENCE / "fullwave" / case, with_tracing(load(case), **tracing)
    scene = scene.replace(transmitters=[each for each in scene.transmitters if each.name == transmitter])
    paths, wavelength = cw.trace(scene), speed_of_light / scene.frequency
    field = [
        plane_field(len(scene.positions), paths.receiver, paths.length, paths.jones[:, i, i], wavelength)
        for i in range(2)
    ]
    reference_db = np.loadtxt(folder / f"field_{transmitter}.csv", delimiter=",", skiprows=1).T
    return Comparison(scene.positions, np.array(field), reference_db)


def scores(links, **tracing):
    """In dB, [link, V or H]."""
    return np.array([compare(*link, **tracing).scores for link in links])

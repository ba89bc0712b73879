"""Seeded towns, as plain data in the shape of a scene file.

Every generator takes tracing settings as keywords, and so does `Town.scene`.
"""

from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import shapely

import cornerwave as cw

FREQUENCY = 900e6
TRACING = {
    "reflections": 2,
    "diffractions": 1,
    "transmissions": 2,
    "rooftop": False,
    "dynamic_range_db": np.inf,
}
MATERIALS = {
    "stone": {"permittivity": "7.5 - 0.5j"},
    "rubble": {"permittivity": "4 - 0.3j", "roughness": 0.02},
    "panel": {"permittivity": "5 - 0.2j", "thickness": 0.12},
    "pane": {"permittivity": 6.3, "thickness": 0.02},
}
SOLIDS = ("stone", "rubble", "perfect-conductor")
SLABS = ("panel", "pane")
LOT = 40


@dataclass(frozen=True)
class Town:
    buildings: list
    walls: list
    transmitters: np.ndarray
    receivers: np.ndarray
    tracing: dict
    ground: bool = True

    def scene(self, **tracing):
        return cw.Scene(
            frequency=FREQUENCY,
            materials=MATERIALS,
            ground={"material": "average-ground"} if self.ground else None,
            buildings=self.buildings,
            walls=self.walls,
            transmitters=[
                {"name": f"t{i}", "position": at} for i, at in enumerate(self.transmitters.tolist())
            ],
            receivers=[{"name": "r", "points": self.receivers.tolist()}],
            tracing=self.tracing | tracing,
        )

    def with_receivers(self, receivers):
        return replace(self, receivers=np.asarray(receivers, float))

    def swapped(self):
        return replace(self, transmitters=self.receivers, receivers=self.transmitters)

    def redrawn(self, redraw):
        """With `redraw(points, closed)` applied to every footprint, hole and line."""
        buildings = [
            each
            | {
                "footprint": redraw(each["footprint"], True),
                "holes": [redraw(h, True) for h in each["holes"]],
            }
            for each in self.buildings
        ]
        walls = [each | {"line": redraw(each["line"], False)} for each in self.walls]
        return replace(self, buildings=buildings, walls=walls)

    def moved(self, degrees=0.0, shift=(0.0, 0.0)):
        def move(points, closed=None):
            points = np.array(points, float)
            points[:, :2] = _turn(points[:, :2], np.radians(degrees)) + shift
            return points.tolist()

        ends = {
            "transmitters": np.array(move(self.transmitters)),
            "receivers": np.array(move(self.receivers)),
        }
        return replace(self.redrawn(move), **ends)

    def with_split_walls(self, fractions=(0.3, 0.5)):
        def split(points, closed):
            points = np.array([*points, points[0]] if closed else points, float)
            pieces = [a + fraction * (b - a) for a, b in pairwise(points) for fraction in (0, *fractions)]
            return np.array(pieces if closed else [*pieces, points[-1]]).tolist()

        return self.redrawn(split)


def outline(building):
    return shapely.Polygon(building["footprint"], building["holes"])


def _turn(points, angle):
    return np.asarray(points, float) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


def _box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


# What may stand on a lot, about its centre: a list of footprints (each with its holes), or a wall's line.
BUILDING_PLANS = {
    "block": [[[[-11, -9], [12, -11], [10, 10], [-9, 12]]]],
    "spike": [[[[-12, -8], [13, -2], [-6, 11]]]],
    "ell": [[[[-11, -11], [11, -11], [11, -1], [1, -2], [0, 11], [-11, 11]]]],
    "horseshoe": [[[[-12, -10], [12, -10], [12, 10], [6, 10], [6, -3], [-6, -3], [-6, 10], [-12, 10]]]],
    "courtyard": [[_box(-12, -12, 12, 12), [[-7, -6], [7, -7], [6, 7], [0, 2], [-6, 7]]]],
    "terrace": [[_box(-12, -8, -3, 8)], [_box(-3, -8, 5, 8)], [_box(5, -4, 12, 5)]],
    "overlap": [[_box(-12, -10, 4, 3)], [[[-2, -3], [11, -5], [12, 9], [-4, 11]]]],
}
WALL_PLANS = {"screen": [[-13, -3], [13, 4]], "zigzag": [[-12, -9], [-2, 6], [5, -4], [13, 7]]}
PLANS = (*BUILDING_PLANS, *WALL_PLANS)


def irregular_town(
    seed, plans=PLANS, materials=SOLIDS + SLABS, heights=(3, 25), joined_slabs=True, **tracing
):
    """Four lots in general position, with ends from knee height to above the roofs, indoors too."""
    random = np.random.default_rng(seed)
    buildings, walls = [], []
    # Successive seeds walk through the plans, so that a few towns hold them all.
    for index, lot in enumerate(product((0.5, 1.5), repeat=2)):
        plan = plans[(4 * seed + index) % len(plans)]
        angle, stretch = random.uniform(0, 2 * np.pi), random.uniform(0.8, 1.1, 2)

        def place(points, angle=angle, stretch=stretch, lot=lot):
            return (_turn(points * stretch, angle) + np.multiply(lot, LOT)).tolist()

        if plan in WALL_PLANS:
            walls.append({"line": place(WALL_PLANS[plan]), **_body(random, materials, heights)})
            continue
        parts = BUILDING_PLANS[plan]
        allowed = materials if joined_slabs or len(parts) == 1 else SOLIDS
        for footprint, *holes in parts:
            shape = {"footprint": place(footprint)[:: random.choice((1, -1))], "holes": [*map(place, holes)]}
            buildings.append(shape | _body(random, allowed, heights))

    candidates = np.column_stack([random.uniform(-5, 2 * LOT + 5, (200, 2)), _end_heights(random, 200)])
    return _town(buildings, walls, candidates, tracing, ground=seed % 4 != 3)


def lattice_town(seed, materials=SOLIDS + SLABS, whole_ends=True, fences=True, **tracing):
    """Boxes on a 10 m lattice: collinear walls, party walls, and corners that just touch.

    With `whole_ends` the ends are on a 5 m lattice, so rays graze corners and run along walls exactly.
    """
    random = np.random.default_rng(seed)
    cells = 10 * random.permutation(list(product(range(4), repeat=2)))

    def body():
        return {"height": int(random.choice((6, 12, 12, 20))), "material": str(random.choice(materials))}

    buildings = [
        {"footprint": _box(x, y, x + 10, y + 10), "holes": [], **body()} for x, y in cells[:6].tolist()
    ]
    walls = []
    if fences:
        x, y = cells[6].tolist()
        walls = [
            {"line": [[x, y], [x + 10, y + 10]], **body()},
            {"line": [[50, 0], [50, 20], [50, 30]], **body()},
        ]
    if whole_ends:
        spots = random.permutation(list(product(range(-10, 60, 5), repeat=2)))
        candidates = np.column_stack([spots, random.choice((2, 2, 4, 8, 16, 24), len(spots))]).astype(float)
    else:
        candidates = np.column_stack([random.uniform(-10, 50, (200, 2)), _end_heights(random, 200)])
    return _town(buildings, walls, candidates, tracing, ground=seed % 4 != 3)


def _body(random, materials, heights):
    return {"height": random.uniform(*heights), "material": str(random.choice(materials))}


def _end_heights(random, count):
    return np.where(random.random(count) < 0.6, random.uniform(0.5, 3, count), random.uniform(3, 32, count))


def _town(buildings, walls, candidates, tracing, ground):
    """The ends are the first candidates that could transmit: off the walls and outside the solids."""
    spots = shapely.points(candidates[:, :2])
    lines = [outline(each).boundary for each in buildings] + [
        shapely.LineString(each["line"]) for each in walls
    ]
    usable = shapely.distance(shapely.union_all(lines), spots) > 0.05
    for each in buildings:
        if each["material"] in SOLIDS:
            usable &= ~outline(each).contains(spots) | (candidates[:, 2] > each["height"])
    ends = candidates[usable]
    return Town(buildings, walls, ends[:2], ends[2:14], TRACING | tracing, ground)

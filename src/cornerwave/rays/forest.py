"""Chooses the roots of image trees, and grows them on all threads into one forest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, record
from cornerwave.rays.arrivals import Arrivals, by_corner
from cornerwave.rays.beams import ROOT, STEEP, grow
from cornerwave.rays.crew import Crew
from cornerwave.rays.harvest import new_nursery
from cornerwave.rays.records import BOX, BUNDLE, LINK, NODE, PATCH, Forest, World, concatenated
from cornerwave.rays.visibility import new_view
from cornerwave.scene import SceneError

MAX_BEAMS = 30_000_000  # kept in one forest: about 4 GB
SECTORS = 8


def transmitter_roots(setup: Record, indoors: bool, to_corners: bool) -> Array:
    """A whole turn about a transmitter, in sectors so that threads can share it."""
    roots = np.zeros(SECTORS, ROOT)
    angles = 2 * np.pi / SECTORS * np.arange(SECTORS) + np.pi / 4
    x, y = np.round(np.cos(angles) * 1.2), np.round(np.sin(angles) * 1.2)  # exactly on the quadrants' borders
    roots["from_x"], roots["from_y"], roots["to_x"], roots["to_y"] = x, y, np.roll(x, -1), np.roll(y, -1)
    for name in ("x", "y", "floor", "cap", "landing", "transmissions"):
        roots[name] = setup[name]
    roots["reflections"] = setup["reflections"][0]
    roots["lower"] = roots["upper"] = setup["z"]
    roots["fall"], roots["rise"] = -STEEP, STEEP if setup["landing"] > setup["z"] else 0
    roots["pivot"], roots["indoors"] = True, indoors
    roots["corner_orders"] = setup["reflections"][1] + 1 if to_corners else 0
    return roots


def roof_roots(setup: Record, indoors: bool) -> Array:
    """The same for plan paths over the roofs, whose slope is not kept, so nothing bounds their heights."""
    roots = transmitter_roots(setup, indoors, to_corners=False)
    roots["upper"] = roots["cap"] = roots["landing"] = roots["rise"] = STEEP
    roots["lower"], roots["pivot"], roots["over_roofs"] = -STEEP, False, True
    return roots


def corner_roots(corners: Array, needs: list[tuple[Arrivals, Record]], to_corners: bool) -> Array:
    """Roots for the trees that any number of transmitters' arrivals share, each given with its setup."""
    roots = np.zeros(len(corners), ROOT)
    roots["x"], roots["y"], roots["floor"] = corners["x"], corners["y"], corners["low"]
    (roots["from_x"], roots["to_x"]), (roots["from_y"], roots["to_y"]) = (
        corners["face_x"].T,
        corners["face_y"].T,
    )
    roots["tree"], roots["reflex"] = np.arange(len(corners)), True
    roots["corner_orders"] = max(setup["reflections"][2] for _, setup in needs) + 1 if to_corners else 0
    roots["lower"] = roots["fall"] = STEEP
    roots["upper"] = roots["rise"] = -STEEP
    roots["reflections"] = -1
    for arrivals, setup in needs:
        items, lit = arrivals.items, np.diff(arrivals.first) > 0
        for name, combine, values in (
            ("lower", np.minimum, setup["z"] + items["least"] * items["length"] - 1e-9),
            ("upper", np.maximum, setup["z"] + items["most"] * items["length"] + 1e-9),
            ("fall", np.minimum, items["least"]),
            ("rise", np.maximum, items["most"]),
            ("reflections", np.maximum, setup["reflections"][arrivals.edges] - items["reflections"]),
            ("transmissions", np.maximum, setup["transmissions"] - items["transmissions"]),
        ):
            roots[name][lit] = combine(roots[name], by_corner(combine, values, arrivals.first))[lit]
        roots["landing"] = setup["landing"]
    roots["cap"] = np.maximum(roots["upper"], roots["landing"])
    lit = roots["reflections"] >= 0

    # A corner made of slabs also shines between its faces, which counts as a passage.
    enters = (
        lit
        & corners["slabs"]
        & (corners["n"] < 2)
        & (roots["transmissions"] > 0)
        & needs[0][1]["through_edges"]
    )
    inner = roots[enters]
    (inner["to_x"], inner["from_x"]), (inner["to_y"], inner["from_y"]) = (
        corners[enters]["face_x"].T,
        corners[enters]["face_y"].T,
    )
    inner["reflex"], inner["indoors"] = False, corners["encloses"][enters]
    inner["transmissions"] -= 1
    return concatenated([roots[lit], inner], ROOT)


@dataclass
class _Plot:
    """One thread's room to grow in. It is enlarged whenever a tree does not fit."""

    world: World
    stop: Array
    size: int = 1 << 16

    def __post_init__(self) -> None:
        self.view = new_view(len(self.world.walls), len(self.world.corners))
        self._allocate()

    def _allocate(self) -> None:
        self.forest = Forest(
            np.empty(self.size, NODE),
            np.empty(self.size, PATCH),
            np.empty(self.size, LINK),
            np.empty(0, BOX),
        )
        self.nursery = new_nursery(self.size)

    def grow(self, sites: Grid, roots: Array, kept: list[int]) -> list[Forest]:
        parts = []
        while len(roots) and not self.stop[0]:
            done = grow(self.world, sites, roots, self.nursery, self.view, self.forest, self.stop)
            used = self.nursery.used[0]
            nodes, patches, links, boxes = self.forest
            filled = nodes[: used["nodes"]], patches[: used["patches"]], links[: used["links"]]
            parts.append(Forest._make((*(concatenated([each], each.dtype) for each in filled), boxes)))
            kept.append(max(used["nodes"], used["patches"]))
            roots = roots[done:]
            if sum(kept) + (0 if done else self.size) > MAX_BEAMS:
                raise SceneError(
                    f"the search needs more than {MAX_BEAMS:,} beams, which is the limit. Lower reflections, "
                    "transmissions or diffractions under [tracing], or study a smaller area.",
                    ("tracing",),
                )
            if not done:
                self.size *= 4
                self._allocate()
        return parts


def grow_forest(
    crew: Crew, world: World, sites: Grid, roots: Array, progress: Callable[[float], None] | None = None
) -> Forest:
    kept: list[int] = []

    def work(some: Array) -> list[Forest]:
        plot: _Plot = crew.own("plot", lambda: _Plot(world, crew.stop))
        return plot.grow(sites, some, kept)

    each = min(1 + len(world.walls) // 32, 8)  # among few walls, a call costs more than its trees
    shares = np.array_split(roots, max(1, min(len(roots), each * crew.size + len(roots) // 64)))
    return _joined([part for parts in crew.map(work, shares, progress) for part in parts])


def _joined(parts: list[Forest]) -> Forest:
    offset = 0
    for part in parts:
        part.nodes["parent"] += offset  # a root's is never read
        part.patches["node"] += offset
        part.links["node"] += offset
        offset += len(part.nodes)
    return bundled(
        concatenated([part.nodes for part in parts], NODE),
        concatenated([part.patches for part in parts], PATCH),
        concatenated([part.links for part in parts], LINK),
    )


def boxes_round(items: Array, precision: type = np.float32) -> Array:
    """A box round each bundle of items that have boxes."""
    starts = np.arange(0, len(items), BUNDLE)
    outermost = {"west": np.minimum, "east": np.maximum, "south": np.minimum, "north": np.maximum}
    boxes = np.empty(len(starts), record(**dict.fromkeys(outermost, precision)))
    for side, combine in outermost.items():
        boxes[side] = combine.reduceat(items[side], starts)
    return boxes


def bundled(nodes: Array, patches: Array, links: Array) -> Forest:
    return Forest(nodes, patches, links, boxes_round(patches))

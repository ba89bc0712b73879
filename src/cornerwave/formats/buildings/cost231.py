"""COST 231 vector files: a wall a row, as x1 y1 x2 y2 height building [class [ground]]."""

import re
from pathlib import Path

import numpy as np
import shapely

from cornerwave.formats.buildings.options import LOCAL
from cornerwave.formats.buildings.outlines import Outlines
from cornerwave.scene import Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

_COLUMNS = "x1 y1 x2 y2 height building class ground"
_ROW = re.compile(r'\s*"?[-+.]?\d[\d\s.,;"eE+-]*$')


def read_cost231(path: Path, text: str, source: Source) -> Outlines:
    outlines = Outlines(path, "COST 231", [source], LOCAL)
    rows, lines = _table(text, outlines)
    order = np.argsort(rows[:, 5], kind="stable")
    rows, lines = rows[order], lines[order]
    starts = np.flatnonzero(np.diff(rows[:, 5], prepend=np.nan) != 0)
    stops = np.append(starts[1:], len(rows))
    following = np.arange(1, len(rows) + 1)
    following[stops - 1] = starts
    chained = (rows[:, 2:4] == rows[following, :2]).all(axis=1)
    simple = np.logical_and.reduceat(chained, starts) & (stops - starts >= 3)

    outlines.shapes = np.empty(len(starts), object)
    if simple.any():
        owner = np.repeat(np.arange(simple.sum()), (stops - starts)[simple])
        corners = rows[np.repeat(simple, stops - starts), :2]
        outlines.shapes[simple] = shapely.polygons(shapely.linearrings(corners, indices=owner))
    for index in np.flatnonzero(~simple):
        walls = slice(starts[index], stops[index])
        outlines.shapes[index] = _enclosed(rows[walls], outlines, lines[walls].max() == lines.max())

    heights = np.maximum.reduceat(rows[:, 4], starts)
    uneven = heights != np.minimum.reduceat(rows[:, 4], starts)
    outlines.repaired["walls of unequal height raised to the tallest"] += int(uneven.sum())
    for height, first in zip(heights.tolist(), rows[starts].tolist(), strict=True):
        outlines.tags.append({"height": height, "class": f"{first[6]:g}" if first[6:] else None})
        outlines.names.append(f"building {first[5]:.15g}")
    if rows.shape[1] > 7 and np.ptp(rows[:, 7]):
        outlines.notes.append(
            f"the ground ({rows[:, 7].min():g} to {rows[:, 7].max():g} m) is taken as level"
        )
    return outlines


def _table(text: str, outlines: Outlines) -> tuple[FloatArray, np.ndarray]:
    """The rows of numbers and their lines. Titles above them, comments and blank rows are passed over."""
    first_row = next((line for line in text.split("\n", 200) if _ROW.match(line)), "")
    commas_separate = len(re.split(r"[\s;]+", re.sub(r",\s+", ",", first_row.strip()))) < 6
    plain = text.replace(",", " " if commas_separate else ".").replace(";", " ").replace('"', " ")
    rows: list[list[float]] = []
    lines = []
    for number, line in enumerate(plain.split("\n"), start=1):
        cells = line.split()
        if not cells or cells[0].startswith("#") or not (rows or (_ROW.match(line) and len(cells) > 5)):
            continue
        if rows and len(cells) != len(rows[0]):
            cause = f"this row has {len(cells)} values and the first has {len(rows[0])}."
            raise outlines.error(f"{cause} If the file is truncated, copy it again.", number)
        try:
            rows.append(list(map(float, cells)))
        except ValueError:
            raise outlines.error(f"{shown(line.strip())} is not numbers. Give {_COLUMNS}.", number) from None
        lines.append(number)
    table = np.array(rows)
    if not rows or table.shape[1] > 8:
        raise outlines.error(f"found no rows of six to eight numbers. Give {_COLUMNS}.")
    if not (finite := np.isfinite(table).all(axis=1)).all():
        raise outlines.error("a value is not a finite number. Correct the row.", lines[finite.argmin()])
    return table, np.array(lines)


def _enclosed(walls: FloatArray, outlines: Outlines, ends_the_file: bool) -> shapely.Geometry:
    """The area within walls that are out of order, or form several rings, or do not close."""
    network = shapely.union_all(shapely.linestrings(walls[:, :4].reshape(-1, 2, 2)))
    area = shapely.build_area(network)
    if not area.is_empty:
        return area
    if ends_the_file:
        cause = f"the last building, {walls[0, 5]:.15g}, does not close, so the file looks truncated."
        raise outlines.error(f"{cause} Copy it again, or add the missing walls.")
    outlines.repaired["open outlines closed"] += 1
    corners = walls[:, :4].reshape(-1, 2)
    return shapely.Polygon(corners if len(corners) > 2 else None)

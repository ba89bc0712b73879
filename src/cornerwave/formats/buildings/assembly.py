"""From a reader's outlines to checked buildings and their report."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import shapely

from cornerwave.formats.buildings import parts, repair
from cornerwave.formats.buildings.attributes import Attributes, Description
from cornerwave.formats.buildings.coordinates import to_local
from cornerwave.formats.buildings.options import BuildingFile
from cornerwave.formats.buildings.outlines import Outlines
from cornerwave.scene import Building, BuildingMap, ImportReport, Origin, SceneError
from cornerwave.scene.errors import shown
from cornerwave.scene.maps import Counts
from cornerwave.scene.placement import Shapes
from cornerwave.scene.values import FloatArray, Vertices


def assemble(
    outlines: Outlines, options: BuildingFile, origin: Origin | None, own_materials: Iterable[str] = ()
) -> BuildingMap:
    _require_some(outlines.shapes[~shapely.is_empty(outlines.shapes)], outlines)
    attributes = Attributes(outlines, options, own_materials)
    shapes, origin = to_local(outlines, options, origin)
    described = {
        index: description
        for index in np.flatnonzero(~shapely.is_missing(shapes)).tolist()
        if (description := attributes.describe(outlines.tags[index]))
    }
    standing = np.array(list(described), np.intp)
    polygons, index = repair.cleaned(shapes[standing], outlines.repaired)
    source = standing[index]
    outlines.skipped["outlines with no area"] += len(standing) - len(np.unique(source))
    _require_some(polygons, outlines)

    descriptions = [described[index] for index in source.tolist()]
    polygons, index, heights, heights_from = _prisms(polygons, descriptions, outlines, options, attributes)
    source = source[index]
    polygons, index = repair.without_gaps(polygons, options.gap, outlines.repaired)
    source, heights = source[index], heights[index]
    _require_some(polygons, outlines)

    # Everything here has been checked in bulk, so the models' own checks would only cost time.
    buildings = tuple(
        Building.model_construct(
            footprint=rings[0],
            holes=tuple(rings[1:]),
            height=height,
            material=described[index].material,
            interior_loss=options.interior_loss,
            name=" ".join(f"{outlines.names[index][:60]} in {outlines.path.name[:120]}".split()),
        )
        for rings, height, index in zip(_rings(polygons), heights.tolist(), source.tolist(), strict=True)
    )
    if unknown := attributes.unknown_materials:
        listed = ", ".join(f"{shown(value)} {count:,}" for value, count in unknown.most_common(8))
        outlines.notes.append(f"materials not known, so given the default: {listed}")
    report = ImportReport(
        outlines.path,
        outlines.format,
        read=len(outlines.shapes),
        buildings=len(buildings),
        heights=_counts(heights_from),
        repaired=_counts(outlines.repaired),
        skipped=_counts(outlines.skipped),
        notes=tuple(outlines.notes),
    )
    return BuildingMap(buildings, origin, report, tuple(outlines.sources))


def _counts(counter: Counter[str]) -> Counts:
    return tuple((what, int(count)) for what, count in counter.most_common() if count)


def _require_some(shapes: Shapes, outlines: Outlines) -> None:
    if not len(shapes):
        skipped = "; ".join(f"{what} {count:,}" for what, count in _counts(outlines.skipped))
        raise outlines.error(
            f"the file holds no buildings{f' (skipped: {skipped})' if skipped else ''}. "
            "Check the area and the layers that were exported."
        )


def _prisms(
    polygons: Shapes,
    descriptions: list[Description],
    outlines: Outlines,
    options: BuildingFile,
    attributes: Attributes,
) -> tuple[Shapes, repair.Indices, FloatArray, Counter[str]]:
    """Polygons with parts cut out of their outlines, their sources, their heights, and whence those came."""
    heights, heights_from, clearance, is_part = (
        np.array([getattr(description, key) for description in descriptions], kind)
        for key, kind in (("height", float), ("height_from", object), ("clearance", float), ("is_part", bool))
    )
    part, whole = parts.mostly_within(polygons, is_part, ~is_part)
    inherits = np.isnan(heights[part]) & ~np.isnan(heights[whole])
    heights[part[inherits]] = heights[whole[inherits]]
    heights_from[part[inherits]] = "from the whole building"
    missing = np.isnan(heights)
    heights[missing] = options.height or np.inf

    aloft = clearance >= heights / 2
    aloft[parts.mostly_within(polygons, aloft, ~aloft)[0]] = False
    outlines.skipped["bridges and overhangs with open space below"] += int(aloft.sum())
    outlines.repaired["raised parts extended to the ground"] += int((~aloft & (clearance > 0)).sum())
    part, whole = (side[~aloft[part] & ~aloft[whole]] for side in (part, whole))
    outlines.repaired["outlines replaced by their parts where covered"] += len(np.unique(whole))
    polygons, source, heights = parts.cut_out(np.where(aloft, np.array(None), polygons), part, whole, heights)
    if len(part):
        polygons, index = repair.cleaned(polygons, Counter())
        source, heights = source[index], heights[index]
    if np.isinf(heights).any():  # only now: an outline that its parts replace needs no height
        raise _no_height(int(np.isinf(heights).sum()), outlines, attributes)
    return polygons, source, heights, Counter(heights_from[source])


def _no_height(count: int, outlines: Outlines, attributes: Attributes) -> SceneError:
    remedy = "Add a default in metres, such as height = 15."
    if count >= len(outlines.shapes) and (numeric := attributes.numeric()):
        remedy += f" Or name the column with height_attribute; these hold numbers: {shown(numeric)}."
    return SceneError(
        f"{outlines.path.name} gives no height for {count:,} of its buildings. {remedy}", ("height",)
    )


def _rings(polygons: Shapes) -> list[list[Vertices]]:
    corners = repair.Corners.of(polygons)
    points = list(zip(*corners.points.T.tolist(), strict=True))
    ends = np.cumsum(np.bincount(corners.ring)).tolist()
    rings = [tuple(points[start:end]) for start, end in pairwise([0, *ends])]
    return [
        rings[start:end] for start, end in pairwise([0, *np.cumsum(np.bincount(corners.polygon)).tolist()])
    ]

"""Meshes, reduced to prisms: each connected stretch of roof gives one, at its mean height."""

import io
import warnings
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import shapely

from cornerwave.formats.buildings.options import LOCAL
from cornerwave.formats.buildings.outlines import Outlines
from cornerwave.formats.text import as_text, read_bytes, source_of
from cornerwave.scene import SceneError, SceneWarning, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.placement import Shapes
from cornerwave.scene.values import FloatArray

SUFFIXES = (".obj", ".ply", ".stl", ".gltf", ".glb")

_WALL, _FLAT = 0.1, 0.9999  # bounds on the upward part of a face's unit normal
_LOWEST_ROOF = 0.5  # metres; anything lower is a floor, a kerb or the ground
_STOREY = 2.5
_WELD = 3  # decimal places of a metre


class _Buffers:
    """Gives trimesh the buffers of a glTF file from its own folder, and nothing from anywhere else."""

    def __init__(self, outlines: Outlines) -> None:
        self._outlines = outlines

    def __getitem__(self, uri: str) -> bytes:
        name = unquote(uri).replace("\\", "/")
        if ":" in name or name.startswith("/") or ".." in name.split("/"):
            raise self._outlines.error(
                f"the mesh refers to {shown(uri)}, outside its folder, and such references are never "
                "followed. Export it as one .glb file."
            )
        path = self._outlines.path.parent / name
        data = read_bytes(path)
        self._outlines.sources.append(source_of(path, data))
        return data

    get = __getitem__


def read_mesh(path: Path, data: bytes, source: Source, up: str | None, scale: float) -> Outlines:
    kind = path.suffix.casefold()[1:]
    outlines = Outlines(path, f"{'glTF' if kind.startswith('gl') else kind.upper()} mesh", [source], LOCAL)
    triangles = _triangles(data, kind, outlines) * scale
    if (up or ("y" if kind.startswith("gl") else "z")) == "y":
        triangles = triangles[..., [0, 2, 1]] * [1, -1, 1]
    low, span = triangles.min(axis=(0, 1)), np.ptp(triangles, axis=(0, 1))
    if up is None and abs(low[1]) < 1e-3 < abs(low[2]) and span[2] > span[1]:
        warnings.warn(
            f'{path}: the mesh seems to lie on its side. Say which axis is up: up = "y" or up = "z".',
            SceneWarning,
            stacklevel=2,
        )
    _reduce(triangles, outlines)
    return outlines


def _triangles(data: bytes, kind: str, outlines: Outlines) -> FloatArray:
    import trimesh

    if kind in ("obj", "gltf"):
        data = as_text(data, outlines.path).text.encode()
    damaged = outlines.error("the mesh is truncated or damaged, or has no faces. Export it again.")
    if kind == "ply" and _is_short_text_ply(data):
        raise damaged
    try:
        buffers: Any = _Buffers(outlines)
        scene = trimesh.load_scene(
            io.BytesIO(data), kind, resolver=buffers, skip_materials=True, process=False
        )
        placed = (scene.graph[node] for node in scene.graph.nodes_geometry)
        triangles = np.concatenate(
            [
                trimesh.transform_points(mesh.vertices, matrix)[mesh.faces]
                for matrix, name in placed
                if isinstance(mesh := scene.geometry[name], trimesh.Trimesh)
            ]
        )
    except SceneError:
        raise
    except Exception:  # trimesh's parsers fail in many ways
        raise damaged from None
    if triangles.shape[1:] != (3, 3) or not triangles.size or not np.isfinite(triangles).all():
        raise damaged
    return triangles


def _is_short_text_ply(data: bytes) -> bool:
    header, _, body = data.partition(b"end_header")
    counts = [line.split()[-1] for line in header.splitlines() if line.startswith(b"element")]
    promised = sum(int(count) for count in counts if count.isdigit())
    return b"format ascii" in header and len(body.strip().splitlines()) < promised


def _reduce(triangles: FloatArray, outlines: Outlines) -> None:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    sizes = np.linalg.norm(normals, axis=1)
    upward = np.abs(normals[:, 2]) / np.maximum(sizes, 1e-300)  # winding is too often wrong to be trusted
    is_roof = upward > _WALL
    if not is_roof.any():
        raise outlines.error("the mesh has walls but no roofs. Close its tops, or check the up axis.")
    faces, sloping = triangles[is_roof], upward[is_roof] < _FLAT
    patch = _patches(faces, sloping)
    weights, z = np.abs(normals[is_roof, 2]), faces[..., 2]
    tops = np.bincount(patch, weights * z.mean(axis=1)) / np.bincount(patch, weights)
    order = np.argsort(patch, kind="stable")
    groups = np.split(shapely.polygons(faces[order, :, :2]), np.flatnonzero(np.diff(patch[order])) + 1)
    plans = np.array([shapely.union_all(group) for group in groups], object)

    bottoms = np.full(len(plans), np.inf)
    np.minimum.at(bottoms, patch, z.min(axis=1))
    terrain = _is_terrain(plans, tops, bottoms - triangles[..., 2].min())
    uneven = bool(sloping[terrain[patch]].any())
    built = np.ones(len(triangles), bool)
    built[is_roof] = ~terrain[patch]
    heights = tops - _ground_under(plans, triangles[built], uneven, outlines)
    raised = ~terrain & (heights >= _LOWEST_ROOF)
    kept = raised & ~_is_covered(plans, np.where(raised, tops, -np.inf))
    outlines.skipped["floors and ground surfaces"] += int((~raised).sum())
    outlines.skipped["surfaces under a roof (any open space there is filled)"] += int((raised & ~kept).sum())
    outlines.shapes = plans[kept]
    outlines.tags = [{"height": height} for height in heights[kept].round(4).tolist()]
    outlines.names = [f"roof {number}" for number in range(kept.sum())]

    outlines.notes.append(
        f"{len(triangles):,} triangles reduced to prisms; the mesh's materials are not read"
    )
    if (flattened := sloping & kept[patch]).any():
        outlines.repaired["sloping roofs made flat at their mean height"] += len(set(patch[flattened]))
        worst = np.abs(z - tops[patch, None])[flattened].max()
        share = weights[flattened].sum() / weights[kept[patch]].sum()
        outlines.notes.append(f"{share:.0%} of the roof area sloped, and moved by up to {worst:.1f} m")
    if leaning := int(((upward > 0.01) & ~is_roof).sum()):
        outlines.repaired["leaning wall triangles made upright"] += leaning
    walls = triangles[~is_roof & (sizes > 0)]
    under = shapely.STRtree(plans[kept]).query(shapely.points(walls.mean(axis=1)[:, :2]), "dwithin", 0.5)
    outlines.skipped["wall triangles under no roof"] += len(walls) - len(np.unique(under[0]))


def _patches(faces: FloatArray, sloping: np.ndarray) -> np.ndarray:
    """A label for each face, shared by those that are joined by edges and are all flat or all sloping."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    _, corners = np.unique(faces.reshape(-1, 3).round(_WELD) + 0.0, axis=0, return_inverse=True)
    corners = corners.reshape(-1, 3).astype(np.int64)
    ends = np.sort([corners, np.roll(corners, 1, axis=1)], axis=0)
    _, edges = np.unique(
        ((ends[0] * corners.size + ends[1]) * 2 + sloping[:, None]).ravel(), return_inverse=True
    )
    count = len(faces)
    links = (np.repeat(np.arange(count), 3), count + edges)
    graph = coo_array((np.ones(len(edges), bool), links), shape=(count + edges.max() + 1,) * 2)
    return np.unique(connected_components(graph, directed=False)[1][:count], return_inverse=True)[1]


def _is_terrain(plans: Shapes, tops: FloatArray, clearances: FloatArray) -> np.ndarray:
    """Surfaces that span the model and lie under the rest, unlike a podium, which stands on walls."""
    extent = shapely.box(*shapely.total_bounds(plans)).area
    areas = shapely.area(plans)
    wide = (areas > 0.8 * extent) & (areas > np.median(areas)) & (clearances < _STOREY)
    return np.asarray(wide & (tops <= tops[wide].min(initial=np.inf)) & (tops < np.percentile(tops, 75)))


def _ground_under(plans: Shapes, triangles: FloatArray, uneven: bool, outlines: Outlines) -> FloatArray:
    """z = 0 if the mesh stands on it, and else the foot of whatever is under each roof."""
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    if not uneven and low[:, 2].min() < _LOWEST_ROOF < high[:, 2].max():
        return np.zeros(len(plans))
    boxes = shapely.box(*low[:, :2].T, *high[:, :2].T)
    plan, face = shapely.STRtree(boxes).query(plans, "dwithin", 0.01)
    feet = np.full(len(plans), np.inf)
    np.minimum.at(feet, plan, low[face, 2])
    outlines.notes.append(
        "the mesh does not stand on level ground at 0, so heights count from each building's foot"
    )
    return feet


def _is_covered(plans: Shapes, tops: FloatArray) -> np.ndarray:
    lower, upper = shapely.STRtree(plans).query(plans, "covered_by")
    covered = np.zeros(len(plans), bool)
    covered[lower[(tops[upper] > tops[lower]) | ((tops[upper] == tops[lower]) & (upper < lower))]] = True
    return covered

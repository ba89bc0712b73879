"""The scene as triangles, for viewers and other tracers."""

import warnings

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.scene import Scene, SceneError
from cornerwave.scene.placement import Shapes

_Floats = NDArray[np.float64]

_SINGLE_PRECISION_REACH = 2.0**17  # metres, beyond which a 32-bit float steps by more than a centimetre


def scene_mesh(scene: Scene, file_type: str) -> bytes:
    """A closed prism for each building and a sheet for each wall, as OBJ, PLY, STL or GLB."""
    import trimesh

    if not scene.buildings and not scene.walls:
        raise SceneError("the scene has no buildings or walls to make a mesh of. Leave out --mesh.")
    footprints = shapely.orient_polygons(scene.footprints)
    heights = np.array([building.height for building in scene.buildings])
    rings, owner = shapely.get_rings(footprints, return_index=True)
    lines = np.array([shapely.LineString(wall.line) for wall in scene.walls], dtype=object)

    roofs, roof_owner = _roofs(footprints, heights)
    sides, ring = _sides(rings, heights[owner])
    sheets, wall = _sides(lines, np.array([wall.height for wall in scene.walls]))
    corners = np.concatenate([roofs, roofs[:, ::-1] * (1, 1, 0), sides, sheets]).reshape(-1, 3)
    # Corners are shared within a building only, so that neighbours stay separate solids.
    solid = np.concatenate([roof_owner, roof_owner, owner[ring], len(heights) + wall]).repeat(3)
    distinct, faces = np.unique(np.column_stack([solid, corners]), axis=0, return_inverse=True)
    vertices = distinct[:, 1:]

    if file_type != "obj" and np.abs(vertices).max() > _SINGLE_PRECISION_REACH:
        warnings.warn(
            f"{file_type.upper()} rounds coordinates this large by centimetres or more; use --mesh obj",
            stacklevel=1,
        )
    if file_type == "glb":
        vertices = vertices[:, [0, 2, 1]] * (1, 1, -1)  # glTF has y up, and so north along -z
    content = trimesh.Trimesh(vertices, faces.reshape(-1, 3), process=False).export(file_type=file_type)
    return content.encode() if isinstance(content, str) else bytes(content)


def _roofs(footprints: Shapes, heights: _Floats) -> tuple[_Floats, NDArray[np.intp]]:
    """(n, 3, 3) triangles that face up, and the building of each."""
    triangles, owner = shapely.get_parts(
        shapely.constrained_delaunay_triangles(footprints), return_index=True
    )
    plan = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3]
    return np.dstack([plan, heights[owner, None].repeat(3, axis=1)]), owner


def _sides(lines: Shapes, heights: _Floats) -> tuple[_Floats, NDArray[np.intp]]:
    """Two triangles for each segment, facing to its right, and the line of each."""
    plan, line = shapely.get_coordinates(lines, return_index=True)
    start = np.flatnonzero(line[:-1] == line[1:])
    feet, tops = np.column_stack([plan, np.zeros(len(plan))]), np.column_stack([plan, heights[line]])
    lower = np.stack([feet[start], feet[start + 1], tops[start + 1]], axis=1)
    upper = np.stack([feet[start], tops[start + 1], tops[start]], axis=1)
    return np.concatenate([lower, upper]), np.tile(line[start], 2)

"""The radar equation by brute force, sharing no code with the terrain engine.

Pettersen's equations 22, 92, 99, 102 and 103, for isotropic antennas over a flat earth. Fields are vectors,
and every line of sight is walked in short steps.
"""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

UP = np.array([0.0, 0.0, 1.0])


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _dot(first, second):
    return (first * second).sum(axis=-1)


def _basis(normal, travel):
    h = _unit(np.cross(normal, travel))
    return np.cross(h, travel), h


def _cells(low, high, foci, finest, coarsest):
    """Centres and widths along one axis, which shrink towards each focus."""
    edges = [low]
    while edges[-1] < high:
        gap = min(abs(edges[-1] - focus) for focus in foci)
        edges.append(min(edges[-1] + min(finest + gap / 12, coarsest), high))
    return np.convolve(edges, [0.5, 0.5], "valid"), np.diff(edges)


def _sees(ground, antenna, points, stride):
    seen = np.ones(len(points), bool)
    distance = np.hypot(*(points - antenna).T[:2])
    for along in np.arange(stride / 2, distance.max(), stride):
        pending = np.flatnonzero(seen & (distance > along + stride / 4))
        ray = antenna + (points[pending] - antenna) * (along / distance[pending, None])
        seen[pending] = ray[:, 2] >= ground(ray[:, :2])
    return seen


def diffuse_power(scene, receiver, pieces=4, shadows=True):
    """Co- and cross-polar, for V or H. Cells are cut into at least so many `pieces` each way."""
    terrain, (transmitter,) = scene.terrain, scene.transmitters
    material, wavelength = scene.material(terrain.material), 299_792_458 / scene.frequency
    west, south, east, north = terrain.bounds
    centres = [
        low + (np.arange(count) + 0.5) * step
        for low, count, step in zip((west, south), terrain.heights.T.shape, terrain.step, strict=True)
    ]
    ground = RegularGridInterpolator(centres, terrain.heights.T, bounds_error=False, fill_value=None)
    ends = np.array([transmitter.position, scene.positions[receiver]])
    finest, coarsest = ends[:, 2].min() / 8, min(terrain.step) / pieces
    ends[:, 2] += ground(ends[:, :2])
    (x, dx), (y, dy) = (
        _cells(low, high, ends[:, axis], finest, coarsest)
        for axis, (low, high) in enumerate([(west, east), (south, north)])
    )
    plan = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    points = np.column_stack([plan, ground(plan)])
    slopes = [(ground(plan + nudge) - points[:, 2]) / 1e-3 for nudge in 1e-3 * np.eye(2)]
    normal = _unit(np.column_stack([-slopes[0], -slopes[1], np.ones(len(plan))]))
    area = np.outer(dy, dx).ravel() / normal[:, 2]
    seen = (_dot(ends[0] - points, normal) > 0) & (_dot(ends[1] - points, normal) > 0)
    for antenna in ends if shadows else ():
        seen[seen] = _sees(ground, antenna, points[seen], coarsest) if seen.any() else False
    points, normal, area = points[seen], normal[seen], area[seen]

    arriving, leaving = _unit(points - ends[0]), _unit(ends[1] - points)
    cos_in, cos_out = -_dot(arriving, normal), _dot(leaving, normal)
    permittivity = material.permittivity_at(scene.frequency)
    root = np.sqrt(permittivity - 1 + cos_in**2)
    gamma_h = (cos_in - root) / (cos_in + root)
    gamma_v = (permittivity * cos_in - root) / (permittivity * cos_in + root)
    window = np.minimum(4 * np.pi * np.sqrt(12) * material.roughness * cos_in / wavelength, 2 * np.pi)
    sigma = 3 / 16 * (1 + cos_in) ** 2 * (1 + cos_out) ** 2 * (1 - np.sinc(window / (2 * np.pi)) ** 2)

    which = "VH".index(transmitter.polarization)
    sent, received = _basis(UP, arriving)[which], _basis(UP, leaving)
    (v_in, h_in), (v_out, h_out) = _basis(normal, arriving), _basis(normal, leaving)
    v, h = gamma_v * _dot(sent, v_in), gamma_h * _dot(sent, h_in)
    cos_turn, sin_turn = _dot(h_in, h_out), _dot(np.cross(h_in, h_out), normal)
    field = (v * cos_turn + h * sin_turn)[:, None] * v_out + (h * cos_turn - v * sin_turn)[:, None] * h_out
    spreading = _dot(points - ends[0], points - ends[0]) * _dot(points - ends[1], points - ends[1])
    weight = wavelength**2 * sigma * area / ((4 * np.pi) ** 3 * spreading)
    return tuple(float(weight @ np.abs(_dot(field, received[axis])) ** 2) for axis in (which, 1 - which))

"""Diffuse power by brute force: small equal squares of every surface, each lit by the specular tracer.

It shares the specular rays with the product, and none of its diffuse code.
"""

import numpy as np
import shapely

import cornerwave as cw

OFF_SURFACE = 1e-4


def squares(scene, size, ground_box=None):
    """For each rough surface: the centres of its squares, their area, its normal and its material."""
    faces = [(wall.line, wall, (1, -1)) for wall in scene.walls]
    for building in scene.buildings:
        outline = shapely.orient_polygons(shapely.Polygon(building.footprint, building.holes))
        faces += [(ring.coords, building, (1,)) for ring in (outline.exterior, *outline.interiors)]
    for line, owner, sides in faces:
        for start, end in zip(np.array(line)[:-1], np.array(line)[1:], strict=True):
            length = np.hypot(*(end - start))
            along, up = (_middles(0, extent, size) for extent in (length, owner.height))
            heading = (end - start) / length
            points = np.array([(*(start + s * heading), z) for s in along for z in up])
            for side in sides:
                normal = side * np.array([heading[1], -heading[0], 0])
                yield points, length * owner.height / len(points), normal, scene.material(owner.material)
    if ground_box:
        west, south, east, north = ground_box
        points = np.array(
            [(x, y, 0) for x in _middles(west, east, size) for y in _middles(south, north, size)]
        )
        area = (east - west) * (north - south) / len(points)
        yield points, area, np.array([0, 0, 1.0]), scene.material(scene.ground.material)


def _middles(start, end, size):
    count = int(np.ceil((end - start) / size))
    return start + (np.arange(count) + 0.5) * (end - start) / count


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _arrivals(scene, antenna, points, normals):
    """Each ray's square, reflections, direction of travel, and field vectors for V and H."""
    paths = cw.trace(
        scene.replace(
            transmitters=[{"name": "t", "position": list(antenna)}],
            receivers=[{"name": "r", "points": points + OFF_SURFACE * normals}],
            tracing={
                "reflections": 1,
                "diffractions": 0,
                "transmissions": 0,
                "rooftop": False,
                "dynamic_range_db": np.inf,
            },
        )
    )
    azimuth, elevation = np.radians(paths.arrival_azimuth), np.radians(paths.arrival_elevation)
    back = np.stack(
        [np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)], 1
    )
    phi = _unit(np.cross([0, 0, 1], back))
    fields = np.einsum("pra,rpx->pax", paths.jones, np.stack([np.cross(phi, back), phi]))
    reflections = np.diff(paths._found.offsets)
    kept = (reflections <= 1) & (np.sum(back * normals[paths.receiver], 1) > 0)
    return paths.receiver[kept], reflections[kept], -back[kept], fields[kept]


def _currents(arrivals, normals, weights):
    """[reflections, square, polarisation]: the outer products of the rays' Huygens currents, summed."""
    square, reflections, travel, fields = arrivals
    normal = normals[square]
    cosine, h = -np.sum(travel * normal, 1), _unit(np.cross(normal, travel))
    weight_v, weight_h = weights(square, cosine)
    in_v, in_h = (np.einsum("pax,px->pa", fields, axis) for axis in (np.cross(h, travel), h))
    current = np.einsum("p,pa,px->pax", weight_v * (1 + cosine), in_v, np.cross(h, normal))
    current += np.einsum("p,pa,px->pax", weight_h * (1 + cosine), in_h, h)
    total = np.zeros((2, len(normals), 2, 3, 3), complex)
    np.add.at(total, (reflections, square), np.einsum("pax,pay->paxy", current, current.conj()))
    return total


def diffuse_power(scene, size, ground_box=None):
    """[receiver, its V or H, the transmitter's V or H], by Pettersen's equations 22, 92, 99 and 100."""
    rough = [each for each in squares(scene, size, ground_box) if each[3].scattering]
    counts = [len(each[0]) for each in rough]
    points = np.concatenate([each[0] for each in rough])
    areas, normals = (np.repeat([each[column] for each in rough], counts, 0) for column in (1, 2))
    permittivity = np.repeat([each[3].permittivity_at(scene.frequency) for each in rough], counts)
    heights = np.repeat([each[3].roughness * 12**0.5 for each in rough], counts)
    wavelength = 299_792_458 / scene.frequency

    def diffuse_reflection(square, cosine):
        e = permittivity[square]
        root = np.sqrt(e - 1 + cosine**2)
        share = np.sqrt(1 - np.sinc(np.minimum(2 * heights[square] * cosine / wavelength, 1)) ** 2)
        return share * (e * cosine - root) / (e * cosine + root), share * (cosine - root) / (cosine + root)

    lit = _currents(
        _arrivals(scene, scene.transmitters[0].position, points, normals), normals, diffuse_reflection
    )
    powers = []
    for position in scene.positions:
        # Turning a ray round reverses its heading over the surface, but not its V.
        seen = _currents(_arrivals(scene, position, points, normals), normals, lambda *_: (-1, 1))
        pairs = ((0, 0), (0, 1), (1, 0))
        powers.append(sum(np.einsum("s,saxy,sbxy->ba", areas, lit[a], seen[b]) for a, b in pairs).real)
    return np.array(powers) * 3 / 16 * 4 * np.pi / wavelength**2

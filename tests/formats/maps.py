"""Small synthetic maps, written afresh with the quirks of real ones."""

import json
import math

import shapely

LATITUDE, LONGITUDE = 60.0, 25.0
ORIGIN = {"latitude": LATITUDE, "longitude": LONGITUDE}


def degrees(x, y):
    """(longitude, latitude) from the WGS 84 radii of curvature: good to 1 cm within 100 m."""
    a, e2 = 6378137.0, 0.00669437999014
    w = 1 - e2 * math.sin(math.radians(LATITUDE)) ** 2
    east, north = a / w**0.5 * math.cos(math.radians(LATITUDE)), a * (1 - e2) / w**1.5
    return LONGITUDE + math.degrees(x / east), LATITUDE + math.degrees(y / north)


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def geojson(*features, place=lambda x, y: (x, y), **members):
    """Each feature is (ring, properties)."""
    listed = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": [[place(*point) for point in ring]]},
        }
        for ring, properties in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


def osm(ways, relations=(), without=()):
    """Ways are (points, tags), numbered from 1; relations are ([(way, role)], tags)."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    ids = {point: n for n, point in enumerate(dict.fromkeys(p for points, _ in ways for p in points), 1)}
    lines = [
        '<node id="{}" lon="{:.9f}" lat="{:.9f}"/>'.format(number, *degrees(*point))
        for point, number in ids.items()
        if point not in without
    ]
    for number, (points, tags) in enumerate(ways, 1):
        nodes = "".join(f'<nd ref="{ids[point]}"/>' for point in points)
        lines.append(f'<way id="{number}">{nodes}{tagged(tags)}</way>')
    for number, (members, tags) in enumerate(relations, 1):
        listed = "".join(f'<member type="way" ref="{way}" role="{role}"/>' for way, role in members)
        lines.append(f'<relation id="{number}">{listed}{tagged({"type": "multipolygon", **tags})}</relation>')
    return '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"


def polygons(read):
    return [shapely.Polygon(building.footprint, building.holes) for building in read.buildings]


def prisms(read):
    """Sorted (area, height), to the nearest square metre and centimetre."""
    pairs = zip(polygons(read), read.buildings, strict=True)
    return sorted((round(polygon.area), round(building.height, 2)) for polygon, building in pairs)

import json
import sqlite3
import sys
import zipfile
from contextlib import closing

import numpy as np
import pytest
import shapely
import trimesh
from tests.formats.maps import ORIGIN, box, degrees, polygons, prisms

from cornerwave.formats.coordinate_systems import offline
from cornerwave.scene import SceneError, SceneWarning

HOUSE = box(0, 0, 20, 10)


def write_layer(path, layer=None):
    raw = pytest.importorskip("pyogrio.raw")
    from pyproj import Transformer

    to_utm = Transformer.from_crs(4326, 3067, always_xy=True).transform
    shape = shapely.Polygon([to_utm(*degrees(*point)) for point in HOUSE])
    geometry = np.array([shape.wkb], object)
    raw.write(
        path, geometry, [np.array([40.0])], ["HGT"], layer=layer, geometry_type="Polygon", crs="EPSG:3067"
    )


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.zip"])
def test_gis_files_land_in_place(read, tmp_path, name):
    write_layer(tmp_path / name.replace("zip", "shp"))
    if name == "a.zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    found = read(name, origin=ORIGIN, height_attribute="hgt", height_unit="ft")
    assert prisms(found) == [(200, 12.19)]
    assert polygons(found)[0].bounds == pytest.approx((0, 0, 20, 10), abs=0.01)
    with pytest.raises(SceneError, match=r"height_attribute.*HGT"):
        read(name, height=None)


@pytest.mark.parametrize(("name", "part"), [("a.shp", "a.shp"), ("a.shp", "a.dbf"), ("a.gpkg", "a.gpkg")])
def test_a_truncated_gis_file_is_refused(read, tmp_path, name, part):
    write_layer(tmp_path / name)
    data = (tmp_path / part).read_bytes()
    (tmp_path / part).write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(SceneError, match="truncated"):
        read(name)


def test_layers_are_chosen_and_views_are_never_run(read, tmp_path):
    for layer in ("one", "two"):
        write_layer(tmp_path / "a.gpkg", layer)
    with pytest.raises(SceneError, match="several layers"):
        read("a.gpkg")
    assert prisms(read("a.gpkg", layer="two")) == [(200, 15)]
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.executescript("DROP TABLE two; CREATE VIEW two AS SELECT * FROM one;")
    with pytest.raises(SceneError, match="unknown layer"):
        read("a.gpkg", layer="two")


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.pbf"])
def test_a_virtual_dataset_in_disguise_never_reaches_gdal(read, name):
    text = "<OGRVRTDataSource><OGRVRTLayer name='b'><SrcDataSource>b.shp</SrcDataSource></OGRVRTLayer>"
    with pytest.raises(SceneError, match="content is not"):
        read(name, text + "</OGRVRTDataSource>")


def test_proj_is_offline_while_a_file_is_projected():
    from pyproj import network

    before = network.is_network_enabled()
    network.set_network_enabled(True)
    try:
        with offline():
            assert not network.is_network_enabled()
        assert network.is_network_enabled()
    finally:
        network.set_network_enabled(before)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def message(*fields):
    """Protocol buffers, from (field number, integer or bytes)."""
    return b"".join(
        varint(n << 3) + varint(v) if isinstance(v, int) else varint(n << 3 | 2) + varint(len(v)) + v
        for n, v in fields
    )


def pbf():
    def block(kind, body):
        blob = message((1, body))
        header = message((1, kind), (3, len(blob)))
        return len(header).to_bytes(4, "big") + header + blob

    places = [[2 * round(1e7 * angle) for angle in degrees(*point)] for point in HOUSE[:4]]
    nodes = message(*((1, message((1, 2 * n), (8, lat), (9, lon))) for n, (lon, lat) in enumerate(places, 1)))
    way = message((3, message((1, 7), (2, b"\x01\x03"), (3, b"\x02\x04"), (8, bytes([2, 2, 2, 2, 5])))))
    strings = message(*((1, text) for text in (b"", b"building:part", b"yes", b"height", b"21 m")))
    header = block(b"OSMHeader", message((4, b"OsmSchema-V0.6")))
    return header + b"".join(block(b"OSMData", message((1, strings), (2, group))) for group in (nodes, way))


def test_pbf_gives_buildings_with_their_tags(read):
    pytest.importorskip("pyogrio")
    found = read("a.osm.pbf", pbf())
    assert prisms(found) == [(200, 21)]
    assert found.buildings[0].name == "way/7 in a.osm.pbf"
    with pytest.raises(SceneError, match="truncated"):
        read("a.osm.pbf", pbf()[:-5])


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(SceneError, match="needs the gis extra"):
        read("a.pbf", pbf())


def block(low, high):
    return trimesh.creation.box(bounds=[low, high])


def town():
    tower = block([2, 2, 8], [7, 7, 30])
    return trimesh.util.concatenate([block([0, 0, 0], [20, 10, 8]), tower, block([40, 30, 0], [50, 40, 12])])


TOWN = [(25, 30), (100, 12), (200, 8)]
Z_TO_Y = trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0])


@pytest.mark.parametrize("kind", ["obj", "ply", "stl", "glb"])
def test_a_mesh_of_prisms_loses_nothing(read, tmp_path, kind):
    (town().apply_transform(Z_TO_Y) if kind == "glb" else town()).export(tmp_path / f"a.{kind}")
    found = read(f"a.{kind}")
    assert prisms(found) == TOWN
    assert shapely.total_bounds(polygons(found)) == pytest.approx([0, 0, 50, 40], abs=1e-5)
    assert not found.report.repaired


def test_the_up_axis_and_the_scale_are_chosen(read, tmp_path):
    town().apply_transform(Z_TO_Y).apply_scale(100).export(tmp_path / "a.obj")
    assert prisms(read("a.obj", up="y", scale=0.01)) == TOWN
    with pytest.warns(SceneWarning, match="on its side"):
        read("a.obj", scale=0.01)


@pytest.mark.parametrize("elevation", [0, 515])
def test_the_ground_is_no_building_and_heights_count_from_it(read, tmp_path, elevation):
    ground = trimesh.Trimesh([(x, y, 0) for x, y in box(-9, -9, 60, 60)[:4]], [[0, 1, 2], [0, 2, 3]])
    (town() + ground).apply_translation([0, 0, elevation]).export(tmp_path / "a.ply")
    assert prisms(read("a.ply")) == TOWN


def test_a_podium_with_no_floor_is_not_taken_for_the_ground(read, tmp_path):
    mesh = block([0, 0, 0], [20, 10, 8]) + block([2, 2, 8], [7, 7, 30]) + block([9, 2, 8], [14, 7, 20])
    mesh.update_faces(mesh.face_normals[:, 2] > -0.5)
    mesh.export(tmp_path / "a.obj")
    assert prisms(read("a.obj")) == [(25, 20), (25, 30), (200, 8)]


def test_a_gable_keeps_its_volume_and_is_reported(read, tmp_path):
    corners = [(x, y, z) for x in (0, 20) for y, z in [(0, 0), (10, 0), (0, 6), (10, 6), (5, 10)]]
    trimesh.convex.convex_hull(corners).export(tmp_path / "a.stl")
    found = read("a.stl")
    assert prisms(found) == [(200, 8)]
    assert "up to 2.0 m" in found.report.notes[-1]


def test_gltf_reads_buffers_from_its_own_folder_only(read, tmp_path):
    (folder := tmp_path / "model").mkdir()
    town().apply_transform(Z_TO_Y).export(folder / "a.gltf")
    assert prisms(read("model/a.gltf")) == TOWN
    document = json.loads((folder / "a.gltf").read_text())
    buffer = (folder / document["buffers"][0]["uri"]).rename(tmp_path / "outside.bin")
    for uri in ("../outside.bin", str(buffer), buffer.as_uri()):
        document["buffers"][0]["uri"] = uri
        with pytest.raises(SceneError, match="never followed"):
            read("model/a.gltf", json.dumps(document))


@pytest.mark.parametrize("kind", ["ply", "stl", "glb"])
def test_a_truncated_mesh_is_refused(read, kind):
    with pytest.raises(SceneError, match="truncated"):
        read(f"a.{kind}", town().export(file_type=kind)[:-70])

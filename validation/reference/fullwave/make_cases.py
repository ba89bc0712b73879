"""Writes one folder per case: scene.toml, receivers.csv and, per transmitter, the full-wave field.

Run `python -m validation.reference.fullwave.make_cases [FOLDER]`: twenty minutes on two cores, and 16 GB.
"""

import sys
from pathlib import Path

import numpy as np
import shapely
from validation.reference.fullwave.boundary_integral import solve

C0 = 299792458.0


def box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def along(corners, step):
    line = shapely.LineString(corners)
    return shapely.get_coordinates(line.interpolate(np.arange(0, line.length, step))).round(6)


def plan_view(folder, frequency, eps, footprints, sources, receivers, thickness=None, per_wavelength=10):
    """Buildings so tall that only their footprints matter, and no ground."""
    bodies = [[footprint] for footprint in footprints]
    if thickness:
        for rings in bodies:
            room = shapely.Polygon(rings[0]).buffer(-thickness, join_style="mitre")
            rings.append(shapely.geometry.polygon.orient(room, -1).exterior.coords[:-1])
    fields = solve(bodies, eps, C0 / frequency, list(sources.values()), receivers, per_wavelength)
    material = f"thickness = {thickness}\n" if thickness else ""
    tracing = (
        f"reflections = 10\ndiffractions = 2\ntransmissions = {4 if thickness else 0}\nrooftop = false\n"
    )
    write(
        folder,
        frequency,
        eps,
        material,
        [(footprint, 1000) for footprint in footprints],
        tracing,
        {name: (x, y, 1) for name, (x, y) in sources.items()},
        np.insert(receivers, 2, 1, axis=1),
        fields["V"],
        fields["H"],
    )


def section(folder, frequency, eps, rows, sources, end):
    """Rows (x0, x1, height) so long that only their cross-section matters, on ground of the same material."""
    outline = [(-15, 0), (-15, -2.5), (end + 8, -2.5), (end + 8, 0)]
    for x0, x1, height in reversed(rows):
        outline += [(x1, 0), (x1, height), (x0, height), (x0, 0)]
    x = np.arange(5.013, end, 0.06).round(6)
    x = x[np.all([(x < x0 - 0.5) | (x > x1 + 0.5) for x0, x1, _ in rows], axis=0)]
    receivers = np.column_stack([x, np.full(len(x), 1.5)])
    fields = solve([[outline]], eps, C0 / frequency, list(sources.values()), receivers, 11)
    buildings = [(box(x0, -9000, x1, 9000), height) for x0, x1, height in rows]
    tracing = "reflections = 4\ndiffractions = 2\ntransmissions = 0\nrooftop = true\n"
    # Here the 2-D problem's axis is horizontal, so its two polarisations trade names.
    write(
        folder,
        frequency,
        eps,
        '\n[ground]\nmaterial = "wall"\n',
        buildings,
        tracing,
        {name: (x, 0, z) for name, (x, z) in sources.items()},
        np.insert(receivers, 1, 0, axis=1),
        fields["H"],
        fields["V"],
    )


def write(
    folder, frequency, eps, after_material, buildings, tracing, sources, receivers, vertical, horizontal
):
    folder.mkdir(exist_ok=True)
    np.savetxt(folder / "receivers.csv", receivers, "%.6f", ",", header="x,y,z", comments="")
    for i, name in enumerate(sources):
        levels = 20 * np.log10(np.abs(np.column_stack([vertical[:, i], horizontal[:, i]])))
        np.savetxt(folder / f"field_{name}.csv", levels, "%.2f", ",", header="v_db,h_db", comments="")
    text = f"format = 1\nfrequency = {frequency}\n\n"
    text += f'[materials.wall]\npermittivity = "{eps.real} - {-eps.imag}j"\n'
    text += after_material
    for footprint, height in buildings:
        text += f'\n[[buildings]]\nfootprint = {footprint}\nheight = {height}\nmaterial = "wall"\n'
    for name, position in sources.items():
        text += f'\n[[transmitters]]\nname = "{name}"\nposition = {list(position)}\n'
    text += f'\n[[receivers]]\nname = "probe"\nfile = "receivers.csv"\n\n[tracing]\n{tracing}'
    (folder / "scene.toml").write_text(text)


def crossroad(folder, sources):
    blocks = [
        box(-0.6, 0.4, 3.6, 1.6),
        box(4.4, 0.4, 5.6, 1.6),
        box(-0.6, -4.4, 3.6, -0.4),
        box(4.4, -4.4, 5.6, -0.4),
    ]
    route = along([(0.2, 0), (4, 0), (4, -4.2)], 0.006)
    plan_view(folder, 10e9, 3.5 - 0.31j, blocks, sources, route, per_wavelength=8)


def corner(folder, sources):
    angle = np.radians(np.arange(1.1, 269, 0.25))
    arc = (6 * np.column_stack([np.cos(angle), np.sin(angle)])).round(6)
    plan_view(folder, 1.9e9, 5.24 - 0.72j, [box(0, -20, 20, 0)], sources, arc)


def hollow(folder, sources):
    route = along([(0.1, 0.3), (1.8, 0.3), (1.8, -1.9)], 0.006)
    plan_view(folder, 10e9, 3.5 - 0.31j, [box(0, -1.5, 1.5, 0)], sources, route, thickness=0.036)


def rooftops(folder, sources):
    rows = [(20, 35, 14), (50, 65, 16), (80, 95, 15), (110, 122, 12)]
    section(folder, 900e6, 5.24 - 0.85j, rows, sources, end=130)


if __name__ == "__main__":
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent)
    corner(root / "corner", {"grazing": (9.0, 1.3), "oblique": (6.1, 7.0), "both_faces": (-7.0, 6.2)})
    hollow(root / "hollow", {"street": (-0.2, 0.55)})
    crossroad(root / "crossroad", {"by_wall": (0.0, 0.36)})
    rooftops(root / "rooftops", {"high": (0.0, 21.0), "low": (2.0, 18.3)})

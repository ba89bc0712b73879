"""Pettersen's sensitivity study (his section 7.5), over maps of three areas in place of his two links.

As in his table 6: 2 GHz, vertical polarisation, a mast of 20 m and receivers 2 m high. The sites are assumed.
"""

from itertools import pairwise

import numpy as np

import cornerwave as cw
from cornerwave.formats.elevation import read_terrain
from cornerwave.results.obstruction import obstruction_of, shares_of
from validation.page import new_figure
from validation.timing import ROOT

SIDE, STEP = 9600, 400  # metres: of each map, and between its receivers
# The middle of the grid, and the floor of the main valley.
SITES = {
    "Colorado": ("terrain/SRTMGL3_colorado.asc", {"latitude": 40.15, "longitude": -105.5}),
    "Vinschgau": ("terrain/elev_vinschgau.tif", {"latitude": 46.62, "longitude": 10.77}),
}
LAND_USES = ("forest", "dry-field", "dry-grass")
BANDS_DB = (0, 5, 10, 15, 20, 25, 30, 40, np.inf)


def _field(**changes):
    return cw.Material(base="dry-field", **changes)


def _peak_to_peak(metres):
    return _field(roughness=metres / np.sqrt(12))


# What changes, from which material to which, and what his sections 7.5.1 to 7.5.3 report for it.
CHANGES = (
    ("Field to forest", "dry-field", "forest", "about 0", "almost +10"),
    ("Field to grass", "dry-field", "dry-grass", "about -7", "about -10"),
    ("Snow on field", "dry-field", "snowy-field", "0 to +1", "+3 to +4"),
    ("Water on grass", "dry-grass", "wet-grass", "about +4", "slightly less"),
    ("Permittivity 1.2 to 7", _field(permittivity=1.2), "dry-field", "", ""),
    (
        "Permittivity 1.2 to 20",
        _field(permittivity=1.2),
        _field(permittivity=20),
        "about +12",
        "slightly less",
    ),
    ("Height variation 4 mm to 8 cm", _peak_to_peak(0.004), _peak_to_peak(0.08), "", ""),
    ("Height variation 4 mm to 40 cm", _peak_to_peak(0.004), _peak_to_peak(0.4), "over +20", "up to +30"),
)
# Tables 38 to 43: the 2-D component unattenuated, less the mean with it 50 dB down, less 1.05 dB.
HIS_LEVELS = {"forest": (13.5, 10.7), "dry-field": (15.1, 20.2), "dry-grass": (21.7, 29.5)}
HIS_AREAS = ("Bristol (Pettersen)", "Lillehammer (Pettersen)")
HIS_SHARES = (  # his table 5
    ("Bristol (Pettersen)", "74 / 12 / 14", "68 / 14 / 19"),
    ("Lillehammer (Pettersen)", "50 / 8 / 42", "46 / 9 / 45"),
)


def _scene(terrain, mast, centre):
    x, y = ((middle - SIDE / 2, middle + SIDE / 2) for middle in centre)
    return cw.Scene(
        frequency="2 GHz",
        terrain=terrain,
        transmitters=[cw.Transmitter(position=(*mast, 20))],
        receivers=[cw.Receivers(grid={"x": x, "y": y, "step": STEP}, height=2)],
    )


def areas(data):
    valley = read_terrain(ROOT / "scenes/valley.asc", material="dry-field")
    scenes = {"Valley": _scene(valley, (5300, 2200), (5000, 5000))}
    for name, (file, site) in SITES.items():
        if data and (data / file).is_file():
            scenes[name] = _scene(
                read_terrain(data / file, origin=site, material="dry-field"), (0, 0), (0, 0)
            )
        else:
            print(f"{name} was skipped: give --data, a folder with {file}.\n")
    return scenes


def _table(scene, material):
    """With the loss of each part beyond that of free space."""
    table = cw.simulate(scene.replace(terrain=scene.terrain.replace(material=material))).table
    distance = scene.separation(scene.transmitters[0].position, scene.positions)
    free_space = 20 * np.log10(4 * np.pi * distance * scene.frequency / 299_792_458)
    return table.assign(
        obstruction=(table.loss_db - free_space).clip(lower=0),
        scattered=table.scattered_loss_db - free_space,
        gain=table.loss_db - table.mean_loss_db,
    )


def _shares(scene, height):
    (mast,) = scene.transmitters
    (classes,) = obstruction_of(
        scene.replace(transmitters=[mast.replace(position=(*mast.position[:2], height))])
    )
    return " / ".join(f"{100 * share:.0f}" for share in shares_of(classes).values())


def _change(before, after):
    reached = np.isfinite(before.scattered)
    return f"{np.median(before.scattered[reached] - after.scattered[reached]):+.1f}"


def _bands(table):
    for low, high in pairwise(BANDS_DB):
        gain = table.gain[(table.obstruction >= low) & (table.obstruction < high)]
        yield f"{gain.median():.1f} / {gain.quantile(0.9):.1f} ({len(gain)})" if len(gain) else ""


def _figure(tables):
    figure, panels = new_figure(1, len(tables), (3.6 * len(tables) + 0.5, 3.8), sharey=True, squeeze=False)
    for axes, (name, by_material) in zip(panels[0], tables.items(), strict=True):
        for material in LAND_USES:
            axes.plot(
                by_material[material].obstruction, by_material[material].gain, ".", ms=3, label=material
            )
        axes.axvline(15, color="black", linestyle="--", linewidth=1, label="15 dB")
        axes.set(title=name, xlabel="Obstruction in the vertical plane (dB)", xlim=(-2, 70))
    panels[0, 0].set_ylabel("What the 3-D part adds (dB)")
    panels[0, 0].legend(markerscale=3)
    return figure


def publish(page, data):
    scenes = areas(data)
    materials = dict.fromkeys(material for change in CHANGES for material in change[1:3])
    tables = {name: {each: _table(scene, each) for each in materials} for name, scene in scenes.items()}
    rows = [(name, _shares(scene, 20), _shares(scene, 10)) for name, scene in scenes.items()]
    page.table("shares", ("Area", "Mast of 20 m", "Mast of 10 m"), [*rows, *HIS_SHARES])
    rows = [
        (subject, *(_change(each[before], each[after]) for each in tables.values()), *his)
        for subject, before, after, *his in CHANGES
    ]
    page.table("sensitivity", ("Change", *scenes, *HIS_AREAS), rows)
    rows = [
        (use, *(f"{each[use].scattered[each[use].status == 'los'].median():.1f}" for each in tables.values()))
        for use in LAND_USES
    ]
    page.table("level", ("Land use", *scenes, *HIS_AREAS), [(*row, *HIS_LEVELS[row[0]]) for row in rows])
    labels = [f"{low} to {high}" for low, high in pairwise(BANDS_DB[:-1])]
    columns = (_bands(each["forest"]) for each in tables.values())
    page.table(
        "gain",
        ("Obstruction (dB)", *scenes),
        list(zip([*labels, f"over {BANDS_DB[-2]}"], *columns, strict=True)),
    )
    page.figure("terrain-gain", _figure(tables))
    return True

"""The crossroad studies of Oh, No, Sung, Lee and Koo (2001), with their findings beside ours.

Every level is a power sum, so that no finding hangs on where a fade happens to fall.
"""

from typing import NamedTuple

import numpy as np

import cornerwave as cw
from validation.cases import SCENES, with_tracing
from validation.page import new_figure

# Metres along the assumed route of the full-size crossroad.
CROSSING, SIDE_STREET, FAR_HALF = 100, 110, 200
SCALE = 25
CONDUCTIVITIES = (0.01, 0.03, 0.05)
BRICK_THICKNESSES = (0.09, 0.036)
HIGHEST_ORDER = 20

# How we read the paper's words.
SLIGHT_DB, COMPARABLE_DB, NEGLIGIBLE_DB, NONE_DB = 3, 6, -10, -40
SAME_DISTANCE = 0.1


class Finding(NamedTuple):
    stated: str
    ours: str
    agrees: bool


class Mechanisms(NamedTuple):
    """Levels in dB at each receiver. As in the paper, no path both diffracts and passes a wall."""

    reflected: np.ndarray
    diffracted: np.ndarray
    transmitted: np.ndarray


def publish(page):
    full, scaled = (
        with_tracing(cw.load_scene(SCENES / name), transmissions=2, dynamic_range_db=np.inf)
        for name in ("crossroad.toml", "crossroad-scaled.toml")
    )
    findings = [
        *cross_polar_coupling(full, page),
        *mechanisms_and_polarization(full, page),
        *wall_conductivity(full, page),
        *scaled_model(scaled, page),
        *convergence(full, page),
    ]
    rows = [(stated, ours, "yes" if agrees else "**no**") for stated, ours, agrees in findings]
    page.table("oh", ("The paper finds", "cornerwave gives", "Agree?"), rows)


def cross_polar_coupling(scene, page):
    scene = with_tracing(scene, transmissions=0)
    along, (co, cross) = _along(scene), _decibels(_both_polarizations(scene))
    ratio, in_sight = cross - co, along <= CROSSING
    peak = np.argmax(ratio[in_sight])

    figure, (levels, ratios) = new_figure(2, 1, (8, 5.5), sharex=True)
    levels.plot(along, -co, label="co-polar")
    levels.plot(along, -cross, label="cross-polar")
    _label_losses(levels, "Cross-polar coupling", SIDE_STREET, (55, 170))
    ratios.plot(along, ratio, "k")
    ratios.axvspan(10, 30, color="C2", alpha=0.2, label="the paper's peak")
    ratios.set(xlabel=levels.get_xlabel(), ylabel="Cross-polar less co-polar (dB)", ylim=(-45, 0))
    ratios.legend()
    levels.set_xlabel("")
    page.figure("validation-oh-cross-polar", figure)

    co_abreast, cross_abreast = _decibels(_both_polarizations(_at(scene, (0.001, 0, 1.5))))[:, 0]
    return [
        Finding(
            "No depolarisation with the receiver abreast of the transmitter",
            f"cross-polar is {co_abreast - cross_abreast:.0f} dB down, 1 mm from abreast",
            cross_abreast - co_abreast < NONE_DB,
        ),
        Finding(
            "Cross-polar coupling peaks at 10 to 30 m, then falls",
            f"its ratio to co-polar peaks at {along[peak]:g} m ({ratio[peak]:.0f} dB)"
            f" and is {ratio[in_sight][-1]:.0f} dB at {CROSSING} m",
            10 <= along[peak] <= 30,
        ),
    ]


def mechanisms_and_polarization(scene, page):
    along, levels = _along(scene), _mechanisms(scene)
    crossover = _crossover(along, levels)
    outside = with_tracing(scene, transmissions=0)
    turned = outside.replace(transmitters=[scene.transmitters[0].replace(polarization="H")])
    vertical, horizontal = (_decibels(_power(each)) for each in (outside, turned))
    least, median, most = np.percentile((vertical - horizontal)[along > SIDE_STREET], [0, 50, 100])

    figure, (left, right) = new_figure(1, 2, (10, 4), sharey=True)
    for name, level in levels._asdict().items():
        left.plot(along, -level, label=name)
    right.plot(along, -vertical, "k", label="vertical")
    right.plot(along, -horizontal, "C4", label="horizontal")
    _label_losses(left, "Mechanisms, vertical antennas", SIDE_STREET, (55, 170))
    _label_losses(right, "Polarisations", SIDE_STREET, (55, 170))
    page.figure("validation-oh-mechanisms", figure)

    return [
        Finding(
            'Reflection dominates in sight, diffraction "beyond 106 m" (from where is unclear)',
            f"diffraction leads from {crossover:.0f} m of route,"
            f" {crossover - CROSSING:.0f} m down the side street",
            any(abs(distance / 106 - 1) < SAME_DISTANCE for distance in (crossover, crossover - CROSSING)),
        ),
        Finding(
            "Vertical antennas receive slightly more than horizontal ones out of sight",
            f"a median of {median:.0f} dB more in the side street ({least:.0f} to {most:.0f} dB)",
            0 < median <= SLIGHT_DB,
        ),
    ]


def wall_conductivity(scene, page):
    along, margins = _along(scene), []
    figure, axes = new_figure()
    for index, conductivity in enumerate(CONDUCTIVITIES):
        levels = _mechanisms(_with_walls(scene, conductivity=conductivity))
        margins.append(np.median((levels.transmitted - levels.diffracted)[along > FAR_HALF]))
        axes.plot(along, -levels.transmitted, f"C{index}", label=f"transmitted, {conductivity} S/m")
    axes.plot(along, -levels.diffracted, "k--", label=f"diffracted, {conductivity} S/m")
    _label_losses(axes, "Transmission through 0.9 m walls", SIDE_STREET, (80, 180))
    axes.set_xlim(CROSSING, along[-1])
    page.figure("validation-oh-conductivity", figure)

    low, middle, high = margins
    return [
        Finding(
            "Transmission beats diffraction at 0.01 S/m, may do so below 0.03, and is negligible at 0.05",
            f"{low:+z.0f}, {middle:+z.0f} and {high:+z.0f} dB against diffraction"
            " (medians over the last 100 m)",
            low > 0 and abs(middle) < COMPARABLE_DB and high < NEGLIGIBLE_DB,
        )
    ]


def scaled_model(scene, page):
    along = _along(scene)
    thick, thin = (_mechanisms(_with_walls(scene, thickness=each)) for each in BRICK_THICKNESSES)
    crossover = _crossover(along, thick)
    far_end = along > along[-1] - 1
    margins = [np.median((each.transmitted - each.diffracted)[far_end]) for each in (thick, thin)]
    bricks = [f"{100 * thickness:g} cm bricks" for thickness in BRICK_THICKNESSES]

    figure, axes = new_figure()
    axes.plot(along, -thick.reflected, label="reflected")
    axes.plot(along, -thick.diffracted, label="diffracted")
    axes.plot(along, -thick.transmitted, "C2", label=f"transmitted, {bricks[0]}")
    axes.plot(along, -thin.transmitted, "C2:", label=f"transmitted, {bricks[1]}")
    _label_losses(axes, "The scaled model at 10 GHz", SIDE_STREET / SCALE, (40, 150))
    page.figure("validation-oh-scaled", figure)

    return [
        Finding(
            "Scaled model: reflection dominates up to 4.3 m, diffraction after",
            f"diffraction leads reflection from {crossover:.1f} m",
            abs(crossover / 4.3 - 1) < SAME_DISTANCE,
        ),
        *(
            Finding(
                "Scaled model: transmission is comparable with diffraction at the far end",
                f"{margin:+z.0f} dB against diffraction over the last metre, with {assumed} (assumed)",
                abs(margin) < COMPARABLE_DB,
            )
            for margin, assumed in zip(margins, bricks, strict=True)
        ),
    ]


def convergence(scene, page):
    scene = with_tracing(scene, transmissions=0)
    along, orders = _along(scene), np.arange(HIGHEST_ORDER + 1)
    reflected = np.array(
        [_power(with_tracing(scene, reflections=n, diffractions=0)) for n in orders.tolist()]
    )
    far_end = _at(scene, (100, -200, 1.5))
    total = _decibels([_power(with_tracing(far_end, reflections=n))[0] for n in orders.tolist()])
    reach = along[reflected[10] > 0].max() - CROSSING
    first = orders[reflected[:, -1] > 0].min()
    settled = orders[total > total[-1] - 0.1].min()

    figure, (left, right) = new_figure(1, 2, (10, 4))
    for order in (2, 4, 6, 10, HIGHEST_ORDER):
        left.plot(
            along, -_decibels(reflected[order]), label=f"up to {order}", zorder=HIGHEST_ORDER + 2 - order
        )
    _label_losses(left, "Reflected rays alone, by order", SIDE_STREET, (55, 190))
    right.plot(orders, -total, "ko-")
    right.set(title="At (100, -200), with diffraction", xlabel="Reflections allowed", xticks=orders[::2])
    right.set_ylabel("Local mean loss (dB)")
    right.invert_yaxis()
    page.figure("validation-oh-convergence", figure)

    return [
        Finding(
            "More than ten images are needed at (100, -200)",
            f"ten reflections reach {reach:.0f} m down the side street, and that point needs {first};"
            f" with diffraction, its local mean is within 0.1 dB of the limit from {settled}",
            first > 10,
        )
    ]


def _along(scene):
    return scene.receivers[0].along


def _at(scene, point):
    return scene.replace(receivers=[cw.Receivers(name="spot", points=[point])])


def _with_walls(scene, **changes):
    name = scene.buildings[0].material
    material = scene.material(name).replace(**changes)
    return scene.replace(materials={**scene.materials, name: material})


def _power(scene):
    return 10 ** (-cw.simulate(scene).table["mean_loss_db"].to_numpy() / 10)


def _both_polarizations(scene):
    """Co-polar and cross-polar power sums at each receiver."""
    paths, count = cw.trace(scene), len(scene.positions)
    return np.array(
        [
            np.bincount(paths.receiver, abs(each) ** 2, count)
            for each in (paths.amplitude, paths.cross_amplitude)
        ]
    )


def _mechanisms(scene):
    reflected, with_edges, with_passages = (
        _power(with_tracing(scene, **without))
        for without in ({"diffractions": 0, "transmissions": 0}, {"transmissions": 0}, {"diffractions": 0})
    )
    # Each run holds the reflected paths and one more kind, so differences isolate the kinds.
    return Mechanisms(*_decibels([reflected, with_edges - reflected, with_passages - reflected]))


def _crossover(along, levels):
    """The distance beyond which diffraction stays above reflection."""
    return along[levels.reflected > levels.diffracted].max()


def _decibels(power):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.maximum(power, 0))


def _label_losses(axes, title, side_street, limits):
    axes.axvline(side_street, color="0.6", linewidth=1, label="side street begins")
    axes.set(
        title=title, xlabel="Distance along the route (m)", ylabel="Local mean loss (dB)", ylim=limits[::-1]
    )
    axes.legend(fontsize="small")

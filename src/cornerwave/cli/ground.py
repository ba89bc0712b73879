"""`cornerwave ground`: one link over open ground, plane and curved."""

import cmath
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from cornerwave.cli.options import Frequency, NoPlots, in_hertz, option, out_option, ranged
from cornerwave.cli.outputs import Figures, Output, write_figures

if TYPE_CHECKING:
    from cornerwave.scene import Material
    from cornerwave.studies.ground_links import GroundLink

_ROWS = {
    "loss_v_db": ("Loss, vertical (dB)", ".2f"),
    "loss_h_db": ("Loss, horizontal (dB)", ".2f"),
    "reflection_point": ("Reflection point from the transmitter (m)", ",.2f"),
    "grazing_angle": ("Grazing angle (degrees)", ".4g"),
    "path_difference": ("Path difference (m)", ".4g"),
    "divergence": ("Divergence factor", ".4f"),
    "reflection_v": ("Reflection coefficient, vertical", ""),
    "reflection_h": ("Reflection coefficient, horizontal", ""),
    "rayleigh_height": ("Smooth if bumps are under (Rayleigh, m)", ".4g"),
    "zone_start": ("First Fresnel zone on the ground: from (m)", ",.2f"),
    "zone_end": ("  to (m)", ",.2f"),
    "zone_width": ("  width (m)", ",.2f"),
}
_REFERENCES = (
    "Free space {free_space_loss_db:.2f} dB; fourth-power law {fourth_power_loss_db:.2f} dB; "
    "radio horizon {horizon:,.0f} m"
)


class _Link(NamedTuple):
    distance: float
    tx_height: float
    rx_height: float
    frequency: float


def ground(
    frequency: Frequency,
    distance: Annotated[float, option("--distance", "METRES", "Along the ground.")],
    tx_height: Annotated[float, option("--tx-height", "METRES", "Of the transmitter, above the ground.")],
    rx_height: Annotated[float, option("--rx-height", "METRES", "Of the receiver, above the ground.")] = 1.5,
    material: Annotated[
        str | None, option("--material", "NAME", "A built-in material. Default: average-ground.")
    ] = None,
    permittivity: Annotated[
        str | None, option("--permittivity", "VALUE", 'Relative, such as 15 or "15 - 0.4j".')
    ] = None,
    conductivity: Annotated[float | None, option("--conductivity", "S/M", "In siemens per metre.")] = None,
    roughness: Annotated[float | None, option("--roughness", "METRES", "Rms height.")] = None,
    k_factor: Annotated[
        float | None, ranged("--k-factor", "K", 0.1, 1e12, "Effective over true earth radius. Default: 4/3.")
    ] = None,
    out: Annotated[Path | None, out_option("none, and nothing is written")] = None,
    no_plots: NoPlots = False,
) -> None:
    """Work out a link over plane and curved earth, with no scene."""
    from cornerwave.scene import Material
    from cornerwave.studies import ground_links as links

    k_factor = k_factor or 4 / 3
    base = material or (None if permittivity else links.DEFAULT_GROUND)
    given = {"permittivity": permittivity, "conductivity": conductivity, "roughness": roughness}
    given = {key: value for key, value in given.items() if value is not None}
    soil = Material.coerce({"base": base, **given})
    name = "the given ground" if given else str(soil.base)
    link = _Link(distance, tx_height, rx_height, in_hertz(frequency))
    radius = k_factor * links.EARTH_RADIUS

    answer = _answer(link, soil, radius)
    print(
        f"{link.frequency / 1e6:g} MHz, {distance:,g} m, {tx_height:g} m to {rx_height:g} m high, over {name}"
    )
    print(f"{_constants(soil, link.frequency)}; pseudo-Brewster angle {answer['pseudo_brewster_angle']:.2f}°")
    print(_REFERENCES.format(**answer))
    print("\n".join(_table(answer["plane_earth"], answer["curved_earth"])))
    if out:
        settings = {**link._asdict(), "material": base, **given, "k_factor": k_factor}
        output = Output(out, "ground.json")
        output.record |= answer
        with output.writing(**settings, plots=not no_plots) as files:
            if not no_plots:
                write_figures(files, _figures(name, link, soil, radius, answer))
        print(output.closing_line)


def _answer(link: _Link, soil: "Material", radius: float) -> dict[str, Any]:
    from cornerwave.studies import ground_links as links

    plane, curved = links.plane_earth(*link, soil), links.curved_earth(*link, soil, radius=radius)
    _warn_near_horizon(curved, link.frequency, radius)
    return {
        "pseudo_brewster_angle": float(links.pseudo_brewster_angle(link.frequency, soil)),
        "free_space_loss_db": float(plane.free_space_loss_db),
        "fourth_power_loss_db": float(plane.fourth_power_loss_db),
        "horizon": float(curved.horizon),
        "plane_earth": _facts(plane, link.distance, link.frequency, soil),
        "curved_earth": _facts(curved, link.distance, link.frequency, soil),
    }


def _figures(name: str, link: _Link, soil: "Material", radius: float, answer: dict[str, Any]) -> Figures:
    from cornerwave.report.ground_links import loss_figure, reflection_figure

    angles = answer["plane_earth"]["grazing_angle"], answer["pseudo_brewster_angle"]
    heights = link.tx_height, link.rx_height
    return [
        ("reflection.png", lambda: reflection_figure(name, soil, link.frequency, *angles)),
        ("loss.png", lambda: loss_figure(name, soil, link.frequency, link.distance, heights, radius)),
    ]


def _facts(link: "GroundLink", distance: float, hertz: float, soil: "Material") -> dict[str, Any] | None:
    """The table's column for one earth, or None beyond its horizon."""
    from cornerwave.scene.values import TOUCHING
    from cornerwave.studies import ground_links as links

    if math.isnan(link.grazing_angle):
        return None
    v, h = links.reflection_coefficients(link.grazing_angle, hertz, soil)
    tx, rx = max(float(link.tx_effective_height), TOUCHING), max(float(link.rx_effective_height), TOUCHING)
    zone = links.ground_fresnel_zone(distance, tx, rx, hertz)
    return {
        **{key: float(value) for key, value in vars(link).items() if key in _ROWS},
        "reflection_v": [float(v.real), float(v.imag)],
        "reflection_h": [float(h.real), float(h.imag)],
        "rayleigh_height": float(links.rayleigh_height(link.grazing_angle, hertz)),
        "zone_start": float(zone.center - zone.length / 2),
        "zone_end": float(zone.center + zone.length / 2),
        "zone_width": float(zone.width),
    }


def _constants(soil: "Material", hertz: float) -> str:
    if soil.is_perfect_conductor:
        return "A perfect conductor"
    permittivity = soil.permittivity_at(hertz)
    rough = f", {soil.roughness:g} m rms roughness" if soil.roughness else ""
    return f"Permittivity {permittivity.real:.4g} - j{abs(permittivity.imag):.4g}{rough}"


def _table(plane: dict[str, Any] | None, curved: dict[str, Any] | None) -> Iterator[str]:
    yield f"\n{'':44}{'Plane earth':>20}{'Curved earth':>20}"
    for key, (title, form) in _ROWS.items():
        cells = (_cell(facts[key], form) if facts else "out of sight" for facts in (plane, curved))
        yield f"{title:44}" + "".join(f"{cell:>20}" for cell in cells)


def _cell(value: float | list[float], form: str) -> str:
    if isinstance(value, list):
        magnitude, phase = cmath.polar(complex(*value))
        return f"{magnitude:.4f} at {math.degrees(phase):.1f}°"
    return format(value, form)


def _warn_near_horizon(link: "GroundLink", hertz: float, radius: float) -> None:
    from cornerwave.studies.ground_links import is_near_horizon

    if math.isnan(link.grazing_angle):
        cause = (
            f"the receiver is beyond the radio horizon of {link.horizon / 1000:,.2f} km, so no ray arrives"
        )
    elif is_near_horizon(link, hertz, radius):
        cause = "the receiver is near the radio horizon, so the curved earth's loss is unreliable"
    else:
        return
    warnings.warn(f"{cause}. Diffraction round the earth matters there, and is not modelled.", stacklevel=1)

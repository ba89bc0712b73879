"""`cornerwave permittivity`: the ground's constants from powers measured at several heights."""

import math
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cornerwave import __version__
from cornerwave.cli.messages import UsageError, warnings_shown
from cornerwave.cli.options import DEFAULT_OUT, NoPlots

if TYPE_CHECKING:
    from cornerwave.formats.height_powers import HeightPowers
    from cornerwave.scene.values import FloatArray
    from cornerwave.studies.permittivity import Estimate
    from cornerwave.studies.permittivity_fit import Advice

_MOST_LISTED = 6
# The values that each numeric option may take.
_RANGES = {
    "tx_power": (-200, 200),
    "gain": (-60, 70),
    "cable_loss": (0, 200),
    "pattern_v": (0.01, 100),
    "pattern_h": (0.01, 100),
    "noise": (0.001, 20),
}


class Antenna(StrEnum):
    ISOTROPIC = "isotropic"
    DIPOLE = "dipole"


def permittivity(
    frequency: Annotated[str, typer.Option(metavar="F", help='With its unit, such as "1.8 GHz".')],
    table_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TABLE]", help="Columns distance, height, v_dbm, h_dbm. Without it: where to measure."
        ),
    ] = None,
    tx_power: Annotated[
        float | None,
        typer.Option(metavar="DBM", help="Transmitted power, unless the table gives it or losses."),
    ] = None,
    antenna: Annotated[
        Antenna,
        typer.Option(case_sensitive=False, help="At both ends. A dipole brings its gain and pattern."),
    ] = Antenna.ISOTROPIC,
    gain: Annotated[float, typer.Option(metavar="DBI", help="Each antenna's gain along the direct ray.")] = 0,
    cable_loss: Annotated[float, typer.Option(metavar="DB", help="Of all cables and connectors.")] = 0,
    pattern_v: Annotated[
        float,
        typer.Option(metavar="RATIO", help="Each antenna's power gain to the ground over direct, for V."),
    ] = 1,
    pattern_h: Annotated[float, typer.Option(metavar="RATIO", help="The same for H.")] = 1,
    noise: Annotated[
        float | None, typer.Option(metavar="DB", help="A reading's rms error. Default: from the residuals.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the results. Default: out/NAME-permittivity."),
    ] = None,
    no_plots: NoPlots = False,
) -> None:
    """Find the ground's permittivity and conductivity from powers at three or more heights."""
    from cornerwave.formats.height_powers import read_height_powers
    from cornerwave.scene import SceneError, values
    from cornerwave.studies.circles import Antennas
    from cornerwave.studies.permittivity import estimate_permittivity

    hertz = values.frequency(frequency)
    numbers = dict(zip(_RANGES, (tx_power, gain, cable_loss, pattern_v, pattern_h, noise), strict=True))
    _check_ranges(numbers)
    dipole = antenna is Antenna.DIPOLE
    if dipole and (gain, pattern_v, pattern_h) != (0, 1, 1):
        raise UsageError(
            "--antenna dipole brings its own gain and pattern. Leave out --gain and --pattern-*."
        )
    if table_file is None:
        _plan(hertz)
        return

    table = read_height_powers(table_file)
    print("Columns: " + ", ".join(f'"{heading}" as {role}' for heading, role in table.columns.items()))
    gain_db = _path_gain_db(table, tx_power) - 2 * gain + cable_loss
    antennas = {"V": Antennas(dipole, pattern_v), "H": Antennas(dipole, pattern_h)}
    try:
        estimate = estimate_permittivity(table, gain_db, hertz, antennas, noise)
    except SceneError as error:
        raise SceneError(error.cause, file=table_file) from None
    print("\n".join([*_circle_lines(estimate), *_fit_lines(estimate), "", _material_block(estimate)]))
    settings = {"frequency": hertz, "antenna": antenna.value, **numbers}
    _save(estimate, table, settings, out or DEFAULT_OUT / f"{table_file.stem}-permittivity", not no_plots)


def _check_ranges(numbers: dict[str, float | None]) -> None:
    for name, value in numbers.items():
        low, high = _RANGES[name]
        if value is not None and not low <= value <= high:
            raise UsageError(f"--{name.replace('_', '-')} {value:g}: give a value from {low:g} to {high:g}.")


def _plan(hertz: float) -> None:
    from cornerwave.scene.materials import built_in
    from cornerwave.studies.permittivity_fit import advised_heights

    print("With no table, this is a plan for average ground.")
    print("\n".join(_advice_lines(advised_heights(hertz, built_in("average-ground").permittivity_at(hertz)))))


def _path_gain_db(table: "HeightPowers", tx_power: float | None) -> "FloatArray":
    sent = table.tx_power_dbm
    if tx_power is not None and (sent is not None or not table.is_power):
        held = "the transmitted power" if table.is_power else "losses"
        raise UsageError(f"the table already gives {held}. Leave out --tx-power.")
    if not table.is_power:
        return table.level_db
    if sent is not None:
        return table.level_db - sent
    if tx_power is None:
        raise UsageError("the table gives received powers. Give the transmitted power with --tx-power DBM.")
    return table.level_db - tx_power


def _complex(value: complex, decimals: int) -> str:
    return f"{value.real:.{decimals}f} {'+' if value.imag > 0 else '-'} j{abs(value.imag):.{decimals}f}"


def _constants(value: complex, hertz: float) -> str:
    from cornerwave.studies.circles import conductivity_of

    return f"permittivity {_complex(value, 3)}, conductivity {conductivity_of(0 - value.imag, hertz):.3g} S/m"


def _circle_lines(estimate: "Estimate") -> Iterator[str]:
    from cornerwave.studies.circles import POLARIZATIONS

    for one, met in zip(estimate.soundings, estimate.crossings, strict=False):
        angle = math.degrees(math.asin(one.sine.mean()))
        yield f"\n{POLARIZATIONS[one.polarization].capitalize()}, at a grazing angle of {angle:.3f} degrees"
        for row, (centre, radius) in enumerate(zip(one.centres[:_MOST_LISTED], one.radii, strict=False)):
            yield f"  circle {row + 1}, {one.name(row)}: centre {_complex(centre, 4)}, radius {radius:.4f}"
        for (first, second), point in zip(met.pairs[:_MOST_LISTED], met.points, strict=False):
            yield f"  {first + 1} and {second + 1} meet at {_complex(point, 4)}"
        if max(len(met.points), len(one.radii)) > _MOST_LISTED:
            yield "  and more, in permittivity.json"
        if met.reflection is not None:
            yield f"  reflection coefficient {_complex(met.reflection, 4)}"
    found = estimate.by_circles
    yield f"\nCircles:       {'no estimate' if found is None else _constants(found, estimate.hertz)}"


def _region(estimate: "Estimate") -> str:
    from cornerwave.studies.circles import conductivity_of
    from cornerwave.studies.permittivity_fit import CONFIDENCE

    def span(low: float, high: float) -> str:
        return f"{low:.4g} to {high:.4g}" if high < math.inf else f"{low:.4g} or more"

    real, loss = estimate.fit.ranges
    conductivity = span(*(conductivity_of(end, estimate.hertz) for end in loss))
    return f"{CONFIDENCE:.0%} confidence: permittivity {span(*real)}, conductivity {conductivity} S/m"


def _fit_lines(estimate: "Estimate") -> Iterator[str]:
    from cornerwave.studies.permittivity import TYPICAL_NOISE_DB

    fit = estimate.fit
    yield f"Least squares: {_constants(fit.permittivity, estimate.hertz)}"
    yield f"  {_region(estimate)}"
    source = "estimated from them" if fit.noise_is_estimated else "as stated"
    yield f"  residuals {fit.rms_db:.2f} dB rms; noise {fit.noise_db:.2f} dB, {source}\n"
    yield from _advice_lines(estimate.advice)
    here, there = estimate.standard_errors
    yield f"  Error in e for {TYPICAL_NOISE_DB} dB of noise: {there:.2g} there, {here:.2g} at your heights."


def _advice_lines(advice: "Advice") -> Iterator[str]:
    yield f"Advised heights for both antennas, at a grazing angle of {advice.grazing_angle:g} degrees:"
    for height, distance in zip(advice.heights, advice.distances, strict=True):
        yield f"  {height:.3f} m high, {distance:.3f} m apart"
    yield f"  Set the heights to within {advice.height_tolerance * 1000:,.1f} mm."


def _material_block(estimate: "Estimate") -> str:
    from cornerwave.studies.circles import conductivity_of

    found = estimate.fit.permittivity
    return (
        f"# By least squares at {estimate.hertz / 1e6:g} MHz. {_region(estimate)}.\n"
        "[materials.measured-ground]\n"
        f"permittivity = {found.real:.4g}\n"
        f"conductivity = {conductivity_of(abs(found.imag), estimate.hertz):.3g}\n"
    )


def _save(
    estimate: "Estimate", table: "HeightPowers", settings: dict[str, Any], out: Path, plots: bool
) -> None:
    from cornerwave.results.folder import OutputFolder

    record = {
        "format": 1,
        "version": __version__,
        "inputs": [{"path": str(table.source.path), "sha256": table.source.sha256}],
        "settings": settings,
        **estimate.as_dict(),
        "warnings": warnings_shown(),
    }
    with OutputFolder(out, "permittivity.json", [table.source.path]).replacing(record) as files:
        files.write("material.toml", [_material_block(estimate).encode()])
        if plots:
            from cornerwave.report.circles import circle_figure, confidence_figure
            from cornerwave.report.style import png

            files.write("circles.png", [png(lambda: circle_figure(estimate))])
            files.write("confidence.png", [png(lambda: confidence_figure(estimate))])
    print(f"Wrote {', '.join(files.hashes)} to {out}")

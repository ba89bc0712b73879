"""`cornerwave permittivity`: the ground's constants from powers measured at several heights."""

import math
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli.messages import UsageError
from cornerwave.cli.options import Frequency, NoPlots, default_out, in_hertz, out_option, ranged
from cornerwave.cli.outputs import Output, write_figures

if TYPE_CHECKING:
    from cornerwave.formats.height_powers import HeightPowers
    from cornerwave.scene.values import FloatArray
    from cornerwave.studies.permittivity import Estimate
    from cornerwave.studies.permittivity_fit import Advice

_MOST_LISTED = 6


class Antenna(StrEnum):
    ISOTROPIC = "isotropic"
    DIPOLE = "dipole"


def permittivity(
    frequency: Frequency,
    table_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TABLE]", help="Columns distance, height, v_dbm, h_dbm. Without it: where to measure."
        ),
    ] = None,
    tx_power: Annotated[
        float | None,
        ranged("--tx-power", "DBM", -200, 200, "Transmitted power, unless the table gives it or losses."),
    ] = None,
    antenna: Annotated[
        Antenna,
        typer.Option(case_sensitive=False, help="At both ends. A dipole brings its gain and pattern."),
    ] = Antenna.ISOTROPIC,
    gain: Annotated[float, ranged("--gain", "DBI", -60, 70, "Each antenna's gain along the direct ray.")] = 0,
    cable_loss: Annotated[float, ranged("--cable-loss", "DB", 0, 200, "Of all cables and connectors.")] = 0,
    pattern_v: Annotated[
        float,
        ranged(
            "--pattern-v", "RATIO", 0.01, 100, "Each antenna's power gain to the ground over direct, for V."
        ),
    ] = 1,
    pattern_h: Annotated[float, ranged("--pattern-h", "RATIO", 0.01, 100, "The same for H.")] = 1,
    noise: Annotated[
        float | None,
        ranged("--noise", "DB", 0.001, 20, "A reading's rms error. Default: from the residuals."),
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME-permittivity")] = None,
    no_plots: NoPlots = False,
) -> None:
    """Find the ground's permittivity and conductivity from powers at three or more heights."""
    from cornerwave.formats.height_powers import read_height_powers
    from cornerwave.scene import SceneError
    from cornerwave.studies.circles import Antennas
    from cornerwave.studies.permittivity import estimate_permittivity

    hertz = in_hertz(frequency)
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
    output = Output(out or default_out(table_file, "permittivity"), "permittivity.json", [table.source])
    output.record["settings"] = {
        **{"frequency": hertz, "antenna": antenna.value, "tx_power": tx_power, "gain": gain},
        **{"cable_loss": cable_loss, "pattern_v": pattern_v, "pattern_h": pattern_h, "noise": noise},
    }
    _save(estimate, output, not no_plots)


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


def _save(estimate: "Estimate", output: Output, plots: bool) -> None:
    output.record |= estimate.as_dict()
    with output.writing(plots=plots) as files:
        files.write("material.toml", [_material_block(estimate).encode()])
        if plots:
            from cornerwave.report.circles import circle_figure, confidence_figure

            write_figures(
                files,
                [
                    ("circles.png", lambda: circle_figure(estimate)),
                    ("confidence.png", lambda: confidence_figure(estimate)),
                ],
            )
    print(output.closing_line)

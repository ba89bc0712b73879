"""`cornerwave roughness`: a surface's reflection and roughness from bistatic power measurements."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cornerwave.cli.options import Frequency, NoPlots, default_out, in_hertz, option, out_option, ranged
from cornerwave.cli.outputs import Output, write_figures

if TYPE_CHECKING:
    from cornerwave.studies.roughness import RoughnessStudy

Row = dict[str, Any]


def _distance(end: str) -> Any:
    return ranged(f"--{end}-distance", "METRES", 0.01, 1e5, "From the antenna to the spot that both aim at.")


def _gain(end: str) -> Any:
    return ranged(f"--{end}-gain", "DBI", -30, 70, "On axis, less the cable's loss.")


def _beamwidth(end: str) -> Any:
    return ranged(f"--{end}-beamwidth", "DEGREES", 0.1, 40, "Full width at half power.")


def roughness(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="A table of incidence, scattering, azimuth, polarization, power_dbm [, cross_power_dbm].",
        ),
    ],
    frequency: Frequency,
    tx_power: Annotated[float, ranged("--tx-power", "DBM", -100, 100, "Into the transmitting antenna.")],
    tx_distance: Annotated[float, _distance("tx")],
    tx_gain: Annotated[float, _gain("tx")],
    tx_beamwidth: Annotated[float, _beamwidth("tx")],
    rx_distance: Annotated[float, _distance("rx")],
    rx_gain: Annotated[float, _gain("rx")],
    rx_beamwidth: Annotated[float, _beamwidth("rx")],
    forward_azimuth: Annotated[
        float, ranged("--forward-azimuth", "DEGREES", -360, 360, "The azimuth of the specular side.")
    ] = 180,
    averaged: Annotated[
        bool, option("--averaged", None, "Each reading is a mean power, from which fading has gone.")
    ] = False,
    noise_floor: Annotated[
        float | None, ranged("--noise-floor", "DBM", -250, 100, "The mean reading with no signal.")
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME-roughness")] = None,
    no_plots: NoPlots = False,
) -> None:
    """Fit a surface's reflection and roughness to bistatic powers, and rank the models."""
    from cornerwave.formats.bistatic import read_bistatic
    from cornerwave.scene import SceneError
    from cornerwave.studies.bistatic import Dish, Setup
    from cornerwave.studies.roughness import study_roughness
    from cornerwave.studies.roughness_fit import Detector

    transmitter, receiver = Dish(tx_distance, tx_gain, tx_beamwidth), Dish(rx_distance, rx_gain, rx_beamwidth)
    setup = Setup(in_hertz(frequency), tx_power, transmitter, receiver, forward_azimuth)
    readings, source = read_bistatic(file)
    names = ["series.csv", "models.csv", "material.toml"]
    output = Output(out or default_out(file, "roughness"), "roughness.json", [source], names)
    try:
        study = study_roughness(
            setup, readings, Detector(averaged, -math.inf if noise_floor is None else noise_floor)
        )
    except SceneError as error:
        raise SceneError(error.cause, file=file) from None

    settings = setup._asdict() | {"transmitter": transmitter._asdict(), "receiver": receiver._asdict()}
    output.record |= {"settings": settings, "material": study.material}
    series, models, block = _series_rows(study), _model_rows(study), _material_block(study, file.stem)
    with output.writing(averaged=averaged, noise_floor=noise_floor, plots=not no_plots) as files:
        files.write("series.csv", _csv(series))
        files.write("models.csv", _csv(models))
        files.write("material.toml", [block.encode()])
        if not no_plots:
            from cornerwave.report.roughness import roughness_figure

            write_figures(files, [("roughness.png", lambda: roughness_figure(study, file.name))])
    print(*_series_lines(study), "", *_ranking_lines(study), "", block, sep="\n")
    print(output.closing_line)


def _series_rows(study: "RoughnessStudy") -> list[Row]:
    return [
        {
            "incidence": each.incidence,
            "polarization": each.polarization,
            "readings": each.readings,
            **each.shares._asdict(),
            "reflection": each.reflection,
            "reflection_error": each.reflection_error,
            "phase_window": math.degrees(each.window),
            "height_variation": each.height_variation,
            "height_variation_error": each.height_error,
            "completely_rough": "true" if each.is_lower_bound else "false",
            "error_db": each.error_db,
        }
        for each in study.series
    ]


def _model_rows(study: "RoughnessStudy") -> list[Row]:
    return [
        {
            "rank": rank,
            "model": fit.name,
            "error_db": fit.error_db,
            "behind": fit.criterion - study.ranking[0].criterion,
            "roughness": study.metres(fit.surface.height),
            "correlation_length": study.metres(fit.surface.correlation) or "",
        }
        for rank, fit in enumerate(study.ranking, start=1)
    ]


def _csv(rows: list[Row]) -> Iterator[bytes]:
    from cornerwave.results import csv_cells

    def cell(value: float | str) -> str:
        return value if isinstance(value, str) else f"{value:.5g}"

    yield csv_cells.header(rows[0])
    yield csv_cells.lines([csv_cells.verbatim(cell(row[key]) for row in rows) for key in rows[0]])


def _series_lines(study: "RoughnessStudy") -> Iterator[str]:
    yield "Amplitude/phase model on each series, with standard errors:"
    yield "  series   coherent  diffuse    lost      reflection  window  height variation"
    for each in study.series:
        millimetres, error = 1e3 * each.height_variation, 1e3 * each.height_error
        height = (
            f"{millimetres:.3g} mm or more" if each.is_lower_bound else f"{millimetres:.3g} +- {error:.2g} mm"
        )
        coherent, diffuse, lost = each.shares
        yield (
            f"  {each.polarization} {each.incidence:<6g} {coherent:8.2%} {diffuse:8.2%} {lost:7.1%}  "
            f"{each.reflection:.3f} +- {each.reflection_error:.3f}  "
            f"{math.degrees(each.window):6.0f}  {height}"
        )


def _ranking_lines(study: "RoughnessStudy") -> Iterator[str]:
    from cornerwave.studies.roughness import DECISIVE

    yield "Models on all series, the best first:"
    yield "  model               rms error  rms height    behind"
    for row in _model_rows(study):
        tied = "  (as good as the first)" if row["rank"] > 1 and row["behind"] < DECISIVE else ""
        figures = f"{row['error_db']:6.2f} dB  {1e3 * row['roughness']:7.3g} mm  {row['behind']:8.1f}"
        yield f"  {row['model']:<19} {figures}{tied}"


def _material_block(study: "RoughnessStudy", name: str) -> str:
    import tomlkit

    printable = "".join(filter(str.isprintable, name)).strip()[:100] or "measured"
    return tomlkit.dumps({"materials": {printable: study.material}})

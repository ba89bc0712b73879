"""What `run` and `plan` write and say about a network."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cornerwave.cli.gis import GisFiles
from cornerwave.cli.outputs import write_figures
from cornerwave.studies.percentages import percent

if TYPE_CHECKING:
    from cornerwave.results.folder import NewFiles
    from cornerwave.results.result import Result
    from cornerwave.studies.network import Network


def write_network(
    files: "NewFiles", result: "Result", record: dict[str, Any], gis: GisFiles | None, plots: bool
) -> list[str]:
    """Writes the files and the record's "network"; gives the summary. One transmitter alone is no network."""
    if len(result.scene.transmitters) == 1 and result.scene.network is None:
        return []
    from cornerwave.studies.network import network

    return write_network_files(files, network(result), record, gis, plots)


def write_network_files(
    files: "NewFiles", network: "Network", record: dict[str, Any], gis: GisFiles | None, plots: bool
) -> list[str]:
    from cornerwave.studies.network import summary_of
    from cornerwave.studies.network_files import network_csv, sites_csv

    files.write("network.csv", network_csv(network))
    files.write("sites.csv", sites_csv(network))
    for name, pieces in _layers(network, gis) if gis else ():
        files.write(name, pieces)
    if plots:
        from cornerwave.report.network import network_figures

        write_figures(files, network_figures(network))
    record["network"] = summary_of(network)
    return list(_summary(network, record["network"]))


def _layers(network: "Network", gis: GisFiles) -> Iterator[tuple[str, Iterator[bytes]]]:
    from cornerwave.cli.gis import MOST_FEATURES
    from cornerwave.results.file_names import distinct_names, file_safe
    from cornerwave.studies.network_files import network_geojson, network_geotiff, sites_geojson

    sets = network.scene.receivers
    grids = sorted({grid for _, grid in gis.rasters})
    vectors = [
        number for number, each in enumerate(sets) if number in gis.vectors or each.count <= MOST_FEATURES
    ]
    for numbers, suffix, write in ((grids, ".tif", network_geotiff), (vectors, ".geojson", network_geojson)):
        names = distinct_names((file_safe("network", sets[number].name) for number in numbers), suffix)
        yield from ((name, write(network, number)) for name, number in zip(names, numbers, strict=True))
    yield "sites.geojson", sites_geojson(network)


def _summary(network: "Network", summary: dict[str, Any]) -> Iterator[str]:
    if not network.area.any():
        yield "Network: no receiver that counts is outdoors, so there is no coverage to give"
        return
    settings = network.settings
    whole = "area" if summary["outdoor_area"] else "receivers"
    terms = (
        "in the local mean"
        if settings.fading == "none"
        else f"with {settings.reliability * 100:g}% reliability"
    )
    if settings.shadowing_margin_db:
        terms += f" and a {settings.shadowing_margin_db:g} dB margin"
    covered = f"{percent(network.coverage)} of the outdoor {whole} covered"
    yield f"Network: {covered} at {settings.threshold_dbm:g} dBm {terms}"
    edge, median = (
        "no signal" if value is None else f"{value:.1f} dB"
        for value in map(summary["sinr_db"].get, ("p05", "p50"))
    )
    yield f"  SINR: median {median}, 5th percentile {edge}; cells overlap in {summary['overlap_share']:.1%}"

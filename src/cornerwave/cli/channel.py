"""`cornerwave channel`: the wideband channel to one receiver, as tables, arrays and figures."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cornerwave.cli.messages import counted, warnings_shown
from cornerwave.cli.options import NoPlots, SceneFile, Season, Threads, default_out
from cornerwave.cli.outputs import listed, write_figures
from cornerwave.cli.overrides import Overrides, load, recorded
from cornerwave.cli.progress import announce_compiling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cornerwave.results.channel import Channel
    from cornerwave.results.channel_files import Sounding

_SUMMARY = """\
  mean loss {mean_loss_db:.1f} dB, power {power_dbm:.1f} dBm
  fading from {power_p05_dbm:.1f} dBm (5%) to {power_p95_dbm:.1f} dBm (95%)
  mean delay {mean_delay_ns:.1f} ns, spread {delay_spread_ns:.1f} ns
  azimuth spread {departure_azimuth_spread:.1f} degrees at departure, {arrival_azimuth_spread:.1f} at arrival
  K-factor {k_factor_db:.1f} dB, cross-polar ratio {cross_polar_ratio_db:.1f} dB"""


def _text(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


def channel(
    scene_file: SceneFile,
    receiver: Annotated[
        str | None,
        _text("--receiver", "RECEIVER", "SET:INDEX, or X,Y for the nearest. Needed if there are several."),
    ] = None,
    transmitter: Annotated[
        str | None, _text("--transmitter", "NAME", "Default: the strongest there.")
    ] = None,
    bandwidth: Annotated[
        str | None,
        _text("--bandwidth", "WIDTH", "Such as 20MHz. Default: 100 MHz, or a tenth of the carrier if less."),
    ] = None,
    points: Annotated[int, _text("--points", "N", "Frequencies across the band.")] = 1001,
    velocity: Annotated[
        str | None,
        _text("--velocity", "EAST,NORTH[,UP]", "The receiver's, in m/s, for the Doppler spectrum."),
    ] = None,
    transmit_array: Annotated[
        str | None,
        _text("--transmit-array", "LAYOUT", "COLUMNS[xROWS][@SPACING in wavelengths], such as 8x2."),
    ] = None,
    receive_array: Annotated[
        str | None, _text("--receive-array", "LAYOUT", "The same for the receiver.")
    ] = None,
    seed: Annotated[
        int, typer.Option("--seed", min=0, metavar="N", help="For the diffuse waves' phases.")
    ] = 0,
    out: Annotated[
        Path | None, _text("--out", "DIR", "Folder for the results. Default: out/NAME-channel.")
    ] = None,
    overrides: Overrides = None,
    season: Season = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
) -> None:
    """Delay profile, spectra, responses and MIMO matrix at one receiver."""
    from cornerwave.results.channel import trace_channel
    from cornerwave.results.channel_files import Request, Sounding
    from cornerwave.results.choice import chosen_receiver, receiver_label
    from cornerwave.results.folder import OutputFolder
    from cornerwave.results.record import new_record
    from cornerwave.scene.seasons import in_season

    scene = load(scene_file, overrides)
    if season:
        scene = in_season(scene, season.value)
    number = chosen_receiver(scene, receiver, "--receiver")
    request = Request.checked(scene, bandwidth, points, velocity, transmit_array, receive_array)
    folder = OutputFolder.for_scene(scene, out or default_out(scene_file, season, "channel"), "channel.json")
    folder.check_writable()

    announce_compiling(scene)
    link = trace_channel(scene, number, transmitter, seed=seed, threads=threads)
    site, (set_name, index) = link.scene.transmitters[0].name, receiver_label(scene, number)
    reached = math.isfinite(link.statistics["mean_loss_db"])
    if not reached:
        advice = "Choose another receiver, or allow more in [tracing]"
        warnings.warn(
            f"no co-polar power reaches {set_name}:{index}, so nothing is drawn. {advice}", stacklevel=1
        )
    sounding = Sounding.of(link, request)

    record = new_record(scene) | {"overrides": recorded(overrides)}
    record["settings"] |= {
        **request._asdict(),
        "seed": seed,
        "season": season,
        "threads": threads,
        "plots": not no_plots,
    }
    position = link.scene.positions[0].tolist()
    record["link"] = {"transmitter": site, "receivers": set_name, "index": index, "position": position}
    # JSON has no infinity.
    record["statistics"] = {name: x if math.isfinite(x) else str(x) for name, x in link.statistics.items()}
    with folder.replacing(record) as files:
        for name, pieces in sounding.files():
            files.write(name, pieces)
        if reached and not no_plots:
            write_figures(files, list(_figures(sounding, site, f"{set_name}:{index}")))
        record["warnings"] = warnings_shown()

    print(f"{site} to {set_name}:{index} at ({', '.join(f'{x:.10g}' for x in position)}): {_waves(link)}")
    if reached:
        print(_SUMMARY.format(**link.statistics))
    print(f"Wrote {listed(files)} to {folder.path}")


def _waves(link: "Channel") -> str:
    diffuse = int(link.diffuse.sum())
    return f"{counted(len(link.diffuse) - diffuse, 'ray')}, {counted(diffuse, 'diffuse wave')}"


def _figures(sounding: "Sounding", site: str, receiver: str) -> Iterator[tuple[str, Callable[[], "Figure"]]]:
    from cornerwave.report import style, wideband

    link, request = sounding.channel, sounding.request
    subject = f"{style.label(site)} to {style.label(receiver)}, {style.frequency_text(link.scene.frequency)}"
    yield "delay-profile.png", partial(wideband.delay_profile, link, request.bandwidth, subject)
    yield "azimuth-spectrum.png", partial(wideband.azimuth_spectra, link, subject)
    yield "responses.png", partial(wideband.responses, sounding.impulse, sounding.spectrum, subject)
    if request.velocity is not None:
        moving = f"{subject}, {math.hypot(*request.velocity):.3g} m/s"
        table = link.doppler_spectrum(request.velocity)
        yield "doppler-spectrum.png", partial(wideband.doppler_spectrum, table, moving)
    if sounding.matrix[0].size > 1:
        yield "matrix.png", partial(wideband.singular_values, sounding.spectrum[0], sounding.matrix, subject)

"""`cornerwave channel`: the wideband channel to one receiver, as tables, arrays and figures."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli.messages import counted
from cornerwave.cli.options import (
    NoPlots,
    SceneFile,
    Season,
    Threads,
    default_out,
    option,
    out_option,
    receiver_option,
)
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.overrides import Overrides, load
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


def channel(
    scene_file: SceneFile,
    receiver: Annotated[str | None, receiver_option("Needed if there are several.")] = None,
    transmitter: Annotated[
        str | None, option("--transmitter", "NAME", "Use only this one. Default: the strongest there.")
    ] = None,
    bandwidth: Annotated[
        str | None,
        option("--bandwidth", "WIDTH", "Such as 20MHz. Default: 100 MHz, or a tenth of the carrier if less."),
    ] = None,
    points: Annotated[int, option("--points", "N", "Frequencies across the band.")] = 1001,
    velocity: Annotated[
        str | None,
        option("--velocity", "EAST,NORTH[,UP]", "The receiver's, in m/s, for the Doppler spectrum."),
    ] = None,
    transmit_array: Annotated[
        str | None,
        option("--transmit-array", "LAYOUT", "COLUMNS[xROWS][@SPACING in wavelengths], such as 8x2."),
    ] = None,
    receive_array: Annotated[
        str | None, option("--receive-array", "LAYOUT", "The same for the receiver.")
    ] = None,
    seed: Annotated[
        int, typer.Option("--seed", min=0, metavar="N", help="For the diffuse waves' phases.")
    ] = 0,
    out: Annotated[Path | None, out_option("out/NAME-channel")] = None,
    overrides: Overrides = None,
    season: Season = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
) -> None:
    """Give the delay profile, spectra, responses and MIMO matrix at one receiver."""
    from cornerwave.results.channel import trace_channel
    from cornerwave.results.channel_files import Request, Sounding
    from cornerwave.results.choice import chosen_receiver, receiver_label

    scene = load(scene_file, overrides, season)
    number = chosen_receiver(scene, receiver, "--receiver")
    request = Request.checked(scene, bandwidth, points, velocity, transmit_array, receive_array)
    output = Output(out or default_out(scene_file, season, "channel"), "channel.json", scene.sources)

    announce_compiling(scene)
    link = trace_channel(scene, number, transmitter, seed=seed, threads=threads)
    site, (set_name, index) = link.scene.transmitters[0].name, receiver_label(scene, number)
    reached = math.isfinite(link.statistics["mean_loss_db"])
    if not reached:
        advice = "It may be indoors: choose another, or allow more in [tracing]"
        warnings.warn(
            f"no co-polar power reaches {set_name}:{index}, so nothing is drawn. {advice}", stacklevel=1
        )
    sounding = Sounding.of(link, request)

    output.record_scene(scene, overrides)
    record = output.record
    record["settings"] |= request._asdict()
    position = link.scene.positions[0].tolist()
    record["link"] = {"transmitter": site, "receivers": set_name, "index": index, "position": position}
    # JSON has no infinity.
    record["statistics"] = {name: x if math.isfinite(x) else str(x) for name, x in link.statistics.items()}
    with output.writing(seed=seed, season=season, threads=threads, plots=not no_plots) as files:
        for name, pieces in sounding.files():
            files.write(name, pieces)
        if reached and not no_plots:
            write_figures(files, list(_figures(sounding, site, f"{set_name}:{index}")))

    print(f"{site} to {set_name}:{index} at ({', '.join(f'{x:.10g}' for x in position)}): {_waves(link)}")
    if reached:
        print(_SUMMARY.format(**link.statistics))
    print(output.closing_line)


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

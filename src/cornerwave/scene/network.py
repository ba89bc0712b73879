"""The [network] table: the receiver's band and noise, and what counts as covered."""

import math
import re
from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.errors import SceneError, shown
from cornerwave.scene.model import SceneModel

THERMAL_NOISE_DBM = 10 * math.log10(1.380649e-23 * 290 * 1e3)  # k T in one hertz, at 290 K
FADING_LAWS = ("rice", "rayleigh", "none")


def share(value: Any) -> float:
    """A fraction above 0 and up to 1, from a number or from text such as "95%"."""
    written = isinstance(value, str) and re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*%\s*", value)
    fraction = float(written[1].replace(",", ".") + "e-2") if written else value
    if isinstance(fraction, str) or not 0 < values.number(fraction) <= 1:
        raise SceneError(f'{shown(value)} is no share. Give a fraction such as 0.95, or "95%", up to 100%.')
    return float(fraction)


def _reliability(value: Any) -> float:
    if not 0.5 <= share(value) <= 0.99999:
        raise SceneError(
            f"{shown(value)} is out of range. Give 50% to 99.999%; "
            'fading = "none" judges by the local mean alone.'
        )
    return share(value)


def _bandwidth(value: Any) -> float:
    hertz = values.in_hertz(value)
    if not 1e3 <= hertz <= 1e11:
        raise SceneError(
            f'{hertz:g} Hz is outside the range of 1 kHz to 100 GHz. Write it with its unit, as in "20 MHz".'
        )
    return hertz


class NetworkSettings(SceneModel):
    """A place is covered if, for `reliability` of the fading, some transmitter gives it `threshold_dbm`."""

    bandwidth: Annotated[float, PlainValidator(_bandwidth)] = 20e6
    noise_figure_db: Annotated[float, values.within(0, 100, "dB")] = 7.0
    threshold_dbm: Annotated[float, values.within(-250, 100, "dBm")] = -90.0
    reliability: Annotated[float, PlainValidator(_reliability)] = 0.9
    fading: Annotated[str, PlainValidator(values.one_of(*FADING_LAWS, what="fading"))] = "rice"
    shadowing_margin_db: Annotated[float, values.within(0, 100, "dB")] = 0.0
    overlap_margin_db: Annotated[float, values.within(0, 100, "dB")] = 6.0

    key_advice: ClassVar = {
        "frequency": "Give it at the top of the scene, or in a [[transmitters]] table.",
        "coverage": "It belongs under [plan].",
    }

    @property
    def noise_dbm(self) -> float:
        return THERMAL_NOISE_DBM + 10 * math.log10(self.bandwidth) + self.noise_figure_db

"""An antenna's measured pattern, as two cuts."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.errors import SceneError
from cornerwave.scene.model import SceneModel


def _cut(value: Any) -> values.FloatArray:
    cut = np.array(values.each(value, "a list of 360 attenuations in dB", _attenuation), np.float64)
    if len(cut) != 360:
        raise SceneError(f"has {len(cut)} values. Give 360, one for each whole degree from 0.")
    cut.flags.writeable = False
    return cut


def _attenuation(value: Any) -> float:
    return values.number(value, 0, 1000, " dB below the peak gain")


class Pattern(SceneModel):
    """A peak gain, and the attenuation from it in dB at each whole degree of two cuts.

    `horizontal` runs clockwise from boresight, seen from above. `vertical` runs downward from the
    forward horizon: 90 is straight down, 180 the horizon behind, and 270 straight up.
    """

    name: values.Name = "pattern"
    gain_dbi: Annotated[float, values.within(-60, 70, "dBi")]
    horizontal: Annotated[values.FloatArray, PlainValidator(_cut)]
    vertical: Annotated[values.FloatArray, PlainValidator(_cut)]

    def __repr__(self) -> str:
        return f"<Pattern {self.name!r}: {self.gain_dbi:g} dBi>"

    __str__ = __repr__

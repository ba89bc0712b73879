"""An antenna's pattern as two cuts: measured, or made from the figures of a data sheet."""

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


SECTOR_LIMITS = {"beamwidth": (2, 360), "vertical_beamwidth": (2, 360), "front_to_back_db": (0, 100)}


class Sector(SceneModel):
    """The pattern of 3GPP TR 38.901, table 7.3-1, with other figures. Beamwidths are at half power."""

    gain_dbi: Annotated[float, values.within(-60, 70, "dBi")] = 8.0
    beamwidth: Annotated[float, values.within(*SECTOR_LIMITS["beamwidth"], "degrees")] = 65.0
    vertical_beamwidth: Annotated[float, values.within(*SECTOR_LIMITS["vertical_beamwidth"], "degrees")] = (
        65.0
    )
    front_to_back_db: Annotated[float, values.within(*SECTOR_LIMITS["front_to_back_db"], "dB")] = 30.0

    @property
    def name(self) -> str:
        return f"{self.beamwidth:.0f}° sector"

    @property
    def horizontal(self) -> values.FloatArray:
        return self._cut(self.beamwidth, 360)

    @property
    def vertical(self) -> values.FloatArray:
        """Alike ahead and behind, so that the two cuts simply add."""
        cut = self._cut(self.vertical_beamwidth, 180)
        cut[270] = self.front_to_back_db  # the sum is capped at the cuts' deepest value: keep it straight up
        return cut

    def _cut(self, width: float, period: int) -> values.FloatArray:
        off_axis = (np.arange(360) + period / 2) % period - period / 2
        return np.minimum(12 * (off_axis / width) ** 2, self.front_to_back_db)

"""An empirical correction of one transmitter's losses, as fitted to measurements."""

from typing import Annotated

from cornerwave.scene import values
from cornerwave.scene.model import SceneModel, optional

LIMITS = {"offset_db": (-200, 200), "per_decade_db": (-200, 200), "per_metre_db": (-10, 10), "weight": (0, 2)}


class Correction(SceneModel):
    """loss = free + weight (traced - free) + offset_db + per_decade_db log10(d / 100 m) + per_metre_db d.

    `free` is the loss in free space, with both antennas. The distance d counts up to `reach`.
    """

    offset_db: Annotated[float, values.within(*LIMITS["offset_db"], "dB")] = 0.0
    per_decade_db: Annotated[float, values.within(*LIMITS["per_decade_db"], "dB")] = 0.0
    per_metre_db: Annotated[float, values.within(*LIMITS["per_metre_db"], "dB per metre")] = 0.0
    weight: Annotated[float, values.within(*LIMITS["weight"], "times the traced excess loss")] = 1.0
    reach: Annotated[float | None, optional(values.length)] = None

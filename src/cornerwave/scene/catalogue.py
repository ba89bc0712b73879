"""The built-in materials and where their constants come from."""

import math
from typing import NamedTuple


class Constants(NamedTuple):
    """Power laws in the frequency in GHz, as in ITU-R P.2040: e' = a f^b, sigma = c f^d."""

    permittivity: float
    permittivity_exponent: float
    conductivity: float
    conductivity_exponent: float
    gigahertz: tuple[float, float] = (0.0, math.inf)  # where the source says the laws hold
    roughness: float = 0.0

    def permittivity_at(self, frequency: float) -> float:
        return self.permittivity * math.pow(frequency / 1e9, self.permittivity_exponent)

    def conductivity_at(self, frequency: float) -> float:
        return self.conductivity * math.pow(frequency / 1e9, self.conductivity_exponent)

    def covers(self, frequency: float) -> bool:
        return self.gigahertz[0] <= frequency / 1e9 <= self.gigahertz[1]


def _fixed(permittivity: float, conductivity: float, peak_to_peak: float = 0.0) -> Constants:
    # Heights spread evenly over a window have an rms of the window over sqrt(12).
    return Constants(permittivity, 0, conductivity, 0, roughness=peak_to_peak / math.sqrt(12))


PERFECT_CONDUCTOR = "perfect-conductor"

BUILT_IN: dict[str, Constants] = {
    PERFECT_CONDUCTOR: _fixed(1, math.inf),
    # ITU-R P.2040-3, table 3.
    "concrete": Constants(5.24, 0, 0.0462, 0.7822, (1, 100)),
    "brick": Constants(3.91, 0, 0.0238, 0.16, (1, 40)),
    "plasterboard": Constants(2.73, 0, 0.0085, 0.9395, (1, 100)),
    "wood": Constants(1.99, 0, 0.0047, 1.0718, (0.001, 100)),
    "glass": Constants(6.31, 0, 0.0036, 1.3394, (0.1, 100)),
    "ceiling-board": Constants(1.48, 0, 0.0011, 1.075, (1, 100)),
    "chipboard": Constants(2.58, 0, 0.0217, 0.78, (1, 100)),
    "plywood": Constants(2.71, 0, 0.33, 0, (1, 40)),
    "marble": Constants(7.074, 0, 0.0055, 0.9262, (1, 60)),
    "floorboard": Constants(3.66, 0, 0.0044, 1.3515, (50, 100)),
    "metal": Constants(1, 0, 1e7, 0, (1, 100)),
    "very-dry-ground": Constants(3, 0, 0.00015, 2.52, (1, 10)),
    "medium-dry-ground": Constants(15, -0.1, 0.035, 1.63, (1, 10)),
    "wet-ground": Constants(30, -0.4, 0.15, 1.30, (1, 10)),
    # Parsons, table 2.1. Where it gives a range (4 to 7, 25 to 30) this is the middle.
    "poor-ground": _fixed(5.5, 0.001),
    "average-ground": _fixed(15, 0.005),
    "good-ground": _fixed(27.5, 0.02),
    "sea-water": _fixed(81, 5),
    "fresh-water": _fixed(81, 0.01),
    # Kim and Narayanan (2002), table IV, measured at 1.8 GHz.
    "asphalt": _fixed(3.16, 0.073),
    "grass": _fixed(8.09, 0.163),
    "bare-soil": _fixed(21.95, 0.082),
    # Pettersen (2001), table 4, whose height variation is peak to peak.
    "forest": _fixed(1.2, 0.001, 0.53),
    "dry-field": _fixed(7, 0.005, 0.10),
    "snowy-field": _fixed(20, 0.010, 0.042),
    "dry-grass": _fixed(7, 0.005, 0.025),
    "wet-grass": _fixed(20, 0.010, 0.025),
    # His sections 5.3.1 and 6.2. Water did not raise the reflection from asphalt (section 5.3.3).
    "dry-asphalt": _fixed(3.1, 0.01, 0.010),
    "wet-asphalt": _fixed(3.1, 0.01, 0.010),
}

# One surface in two seasons: dry is Pettersen's high-scatter case, wet or snowy his low (section 7.3).
_PAIRS = ({"low": "snowy-field", "high": "dry-field"}, {"low": "wet-grass", "high": "dry-grass"})
BY_SEASON = {name: pair for pair in _PAIRS for name in pair.values()}

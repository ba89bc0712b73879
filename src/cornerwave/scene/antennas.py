"""What both ends of a link share, and the transmitter."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.correction import Correction
from cornerwave.scene.errors import SceneError, shown, suggestion
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.patterns import Pattern, Sector

BUILT_IN_ANTENNAS = ("isotropic", "dipole", "sector")

_LETTERS = {"v": "V", "vertical": "V", "h": "H", "horizontal": "H"}
_SLANTS = {"V": 0.0, "H": 90.0}


def read_polarization(value: Any) -> str | float:
    if not isinstance(value, str):
        return values.number(value, -360, 360, " degrees")
    if values.keyword(value) not in _LETTERS:
        raise SceneError(
            f'unknown polarization {shown(value)}. Write "V", "H", or a slant from the '
            "vertical in degrees, without quotes."
        )
    return _LETTERS[values.keyword(value)]


def slant_of(polarization: str | float) -> float:
    return _SLANTS[polarization] if isinstance(polarization, str) else polarization


def _position(value: Any) -> tuple[float, ...]:
    return values.coordinates(value, (3,), "[x, y, z] in metres, z being the height")


def _antenna(value: Any) -> str | Pattern | Sector:
    if isinstance(value, Pattern) or (isinstance(value, dict) and value.keys() & {"horizontal", "vertical"}):
        return Pattern.coerce(value)
    if isinstance(value, Sector | dict):
        return Sector.coerce(value)
    if isinstance(value, str) and values.keyword(value) in BUILT_IN_ANTENNAS:
        return values.keyword(value)
    advice = suggestion(str(value), BUILT_IN_ANTENNAS)
    if "." in str(value):
        advice = "In Python, give a pattern file as antenna=read_pattern(FILE)."
    raise SceneError(f"unknown antenna {shown(value)}. {advice}")


AntennaKind = Annotated[str | Pattern | Sector, PlainValidator(_antenna)]
Azimuth = Annotated[float, values.within(-360, 360, "degrees")]
Downtilt = Annotated[float, values.within(-90, 90, "degrees")]


class Transmitter(SceneModel):
    """A transmitting antenna. Azimuth is clockwise from north; downtilt is positive downward."""

    name: values.Name = "transmitter"
    position: Annotated[tuple[float, float, float], PlainValidator(_position)]
    power_dbm: Annotated[float, values.within(-200, 200, "dBm")] = 30.0
    antenna: AntennaKind = "isotropic"
    polarization: Annotated[str | float, PlainValidator(read_polarization)] = "V"
    azimuth: Azimuth = 0.0
    downtilt: Downtilt = 0.0
    frequency: Annotated[float | None, optional(values.frequency)] = None  # None: the scene's
    correction: Annotated[Correction | None, optional(Correction.coerce)] = None

    key_advice: ClassVar = {
        **dict.fromkeys(
            ("position", "latitude", "longitude", "height", "x", "y", "z"),
            "Place a transmitter with position = [x, y, z], in metres. A scene file may give "
            "latitude, longitude and height instead.",
        ),
        **dict.fromkeys(
            Correction.model_fields, "It belongs in the correction, as in correction.weight = 0.5."
        ),
        **dict.fromkeys(
            Sector.model_fields, "It belongs in the antenna, as in antenna = { beamwidth = 90 }."
        ),
        "bandwidth": "All transmitters have the same: put it under [network].",
    }

    @property
    def slant(self) -> float:
        """Degrees from the vertical: 0 for V and 90 for H."""
        return slant_of(self.polarization)

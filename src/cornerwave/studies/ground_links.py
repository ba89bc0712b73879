"""A link over open ground, after Parsons, "The Mobile Radio Propagation Channel", sections 2.3 and 2.4.

Numbers broadcast as numpy's do. Lengths are metres, and grazing angles are degrees above the ground.
`frequency` is hertz or text such as "900 MHz". `ground` is a built-in material's name, a `Material`, or a
relative permittivity e' - je''. Bad input raises `SceneError`.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import speed_of_light

from cornerwave.physics.surfaces import CONDUCTOR, RoughnessModel, fresnel, roughness_factor
from cornerwave.results.links import amplitude_loss_db
from cornerwave.scene import Material, SceneError, values
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

EARTH_RADIUS = 6_371_000.0
STANDARD_RADIUS = 4 / 3 * EARTH_RADIUS  # the effective radius in a standard atmosphere
DEFAULT_GROUND = "average-ground"

ComplexArray = NDArray[np.complex128]
GroundChoice = str | Material | ArrayLike


class Reflection(NamedTuple):
    v: ComplexArray
    h: ComplexArray


class FresnelZone(NamedTuple):
    """An ellipse on the ground, whose `center` is measured from the transmitter's foot."""

    center: FloatArray
    length: FloatArray
    width: FloatArray


@dataclass(frozen=True, eq=False)
class GroundLink:
    """Two rays between isotropic antennas. Beyond the horizon their losses are inf and their geometry NaN."""

    loss_v_db: FloatArray
    loss_h_db: FloatArray
    free_space_loss_db: FloatArray
    fourth_power_loss_db: FloatArray  # equation 2.24, which a plane earth tends to far away
    reflection_point: FloatArray  # from the transmitter, along the ground
    grazing_angle: FloatArray
    path_difference: FloatArray
    divergence: FloatArray
    tx_effective_height: FloatArray  # above the plane that touches the earth at the reflection point
    rx_effective_height: FloatArray
    horizon: FloatArray  # the greatest distance in sight


def reflection_coefficients(
    grazing_angle: ArrayLike, frequency: ArrayLike, ground: GroundChoice = DEFAULT_GROUND
) -> Reflection:
    """Equations 2.9 and 2.10, times the specular share of a rough material. A conductor gives (1, -1)."""
    return _reflection(_sine(grazing_angle), _hertz(frequency), ground)


def pseudo_brewster_angle(frequency: ArrayLike, ground: GroundChoice = DEFAULT_GROUND) -> FloatArray:
    """The grazing angle at which smooth ground reflects vertical polarisation least."""
    permittivity = _permittivity(ground, _hertz(frequency))
    # The sine is near 1 / sqrt|e + 1|. A ternary search about that serves a whole array at once.
    guess = 1 / np.sqrt(np.abs(permittivity + 1))
    low, high = guess / 2, np.minimum(2 * guess, 1)
    for _ in range(60):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        falling = np.abs(fresnel(permittivity, left)[1]) > np.abs(fresnel(permittivity, right)[1])
        low, high = np.where(falling, left, low), np.where(falling, high, right)
    return np.degrees(np.arcsin((low + high) / 2))


def rayleigh_height(grazing_angle: ArrayLike, frequency: ArrayLike) -> FloatArray:
    """Ground is smooth if its bumps are lower than this, at which equation 2.26 gives a quarter cycle."""
    with np.errstate(divide="ignore"):
        return speed_of_light / _hertz(frequency) / (8 * _sine(grazing_angle))


def plane_earth(
    distance: ArrayLike,
    tx_height: ArrayLike,
    rx_height: ArrayLike,
    frequency: ArrayLike,
    ground: GroundChoice = DEFAULT_GROUND,
) -> GroundLink:
    """The direct ray and the one off flat ground, each with its exact length."""
    return curved_earth(distance, tx_height, rx_height, frequency, ground, radius=math.inf)


def curved_earth(
    distance: ArrayLike,
    tx_height: ArrayLike,
    rx_height: ArrayLike,
    frequency: ArrayLike,
    ground: GroundChoice = DEFAULT_GROUND,
    *,
    radius: ArrayLike = STANDARD_RADIUS,
) -> GroundLink:
    """The same over a sphere of this effective radius, which must dwarf the link (equations 2.14 to 2.20)."""
    hertz, radius = _hertz(frequency), _numbers("radius", radius, 1, math.inf)
    distance, tx, rx, radius, hertz, _ = np.broadcast_arrays(
        *_link(distance, tx_height, rx_height), radius, hertz, _permittivity(ground, hertz)
    )
    horizon = np.sqrt(2 * radius * tx) + np.sqrt(2 * radius * rx)
    in_sight = distance < horizon
    bent = np.where(in_sight, radius, np.inf)  # any finite geometry will do for the links that are dropped
    near = _reflection_point(distance, tx, rx, bent)
    far = distance - near
    tx_above, rx_above = tx - near**2 / (2 * bent), rx - far**2 / (2 * bent)
    rise = np.maximum(tx_above + rx_above, 1e-30)
    direct, reflected = np.hypot(distance, tx_above - rx_above), np.hypot(distance, rise)
    excess = 4 * tx_above * rx_above / (direct + reflected)  # reflected - direct, without cancellation
    divergence = (1 + 2 * near * far / (bent * rise)) ** -0.5

    wavelength = speed_of_light / hertz
    free_space = wavelength / (4 * np.pi * direct)
    echo = divergence * direct / reflected * np.exp(-2j * np.pi * excess / wavelength)
    v, h = (
        amplitude_loss_db(free_space * (1 + coefficient * echo) * in_sight)
        for coefficient in _reflection(rise / reflected, hertz, ground)
    )
    geometry = near, np.degrees(np.arctan2(rise, distance)), excess, divergence, tx_above, rx_above
    references = -20 * np.log10(free_space), 20 * np.log10(distance**2 / (tx * rx))
    near, angle, excess, divergence, tx_above, rx_above = (
        np.where(in_sight, g, np.nan)[()] for g in geometry
    )
    return GroundLink(v, h, *references, near, angle, excess, divergence, tx_above, rx_above, horizon)


def ground_fresnel_zone(
    distance: ArrayLike, tx_height: ArrayLike, rx_height: ArrayLike, frequency: ArrayLike, zone: ArrayLike = 1
) -> FresnelZone:
    """The flat ground by way of which a path is within `zone` half wavelengths of the reflected ray."""
    distance, tx, rx = _link(distance, tx_height, rx_height)
    extra = _numbers("zone", zone, 1e-6, 1e6) * speed_of_light / _hertz(frequency) / 2
    reflected = np.hypot(distance, tx + rx)
    # An ellipsoid with the antennas as foci, cut by z = 0. `slack` is its major axis squared less distance^2.
    growth = extra * (2 * reflected + extra)
    slack = (tx + rx) ** 2 + growth
    width = np.sqrt(growth * (growth + 4 * tx * rx) / slack)
    center = distance / 2 * (1 + (tx**2 - rx**2) / slack)
    return FresnelZone(center, width * (reflected + extra) / np.sqrt(slack), width)


def is_near_horizon(link: GroundLink, hertz: float, radius: float) -> NDArray[np.bool_]:
    """Where curvature matters and rays fail: within the shadow boundary's width, about (k a)^(-1/3)."""
    width = math.degrees((2 * math.pi * hertz / speed_of_light * radius) ** (-1 / 3))
    return (link.grazing_angle < width) & (link.divergence < 0.99)


def _reflection_point(distance: FloatArray, tx: FloatArray, rx: FloatArray, radius: FloatArray) -> FloatArray:
    """The middle root of the cubic 2.16, in a trigonometric form that still holds at infinite radius."""
    skew, bulge = (tx - rx) / (tx + rx), distance**2 / (4 * radius * (tx + rx))
    third = np.arcsin(np.clip(1.5 * skew * np.sqrt(3 * bulge / (1 + bulge) ** 3), -1, 1)) / 3
    return distance / 2 * (1 + skew / (1 + bulge) / (1 - 4 / 3 * np.sin(third) ** 2))


def _reflection(sine: FloatArray, hertz: FloatArray, ground: GroundChoice) -> Reflection:
    h, v = fresnel(_permittivity(ground, hertz), sine)
    material = _material(ground)
    if material and material.roughness:
        model = RoughnessModel[material.roughness_model.upper().replace("-", "_")].value
        height = 2 * np.pi * hertz / speed_of_light * material.roughness
        share = np.vectorize(roughness_factor, otypes=[float])(height, sine, model)
        return Reflection(v * share, h * share)
    return Reflection(v, h)


def _material(ground: GroundChoice) -> Material | None:
    material = Material(base=ground) if isinstance(ground, str) else ground
    if isinstance(material, Material) and material.thickness:
        raise SceneError("the ground is a half space. Give a material without a thickness.", ("ground",))
    return material if isinstance(material, Material) else None


def _permittivity(ground: GroundChoice, hertz: FloatArray) -> ComplexArray:
    if material := _material(ground):
        distinct, which = np.unique(hertz, return_inverse=True)
        each = [CONDUCTOR if material.is_perfect_conductor else material.permittivity_at(f) for f in distinct]
        return np.array(each, complex)[which].reshape(hertz.shape)
    given = np.asarray(ground)
    if given.dtype.kind not in "fiuc" or not np.all(
        np.isfinite(given) & (given.real >= 1) & (given.imag <= 0)
    ):
        cause = f"{shown(ground)} is no ground. Give a material, or e' - je'' with e' >= 1 and e'' >= 0."
        raise SceneError(cause, ("ground",))
    return given + np.zeros(hertz.shape, complex)


def _numbers(name: str, given: Any, low: float, high: float) -> FloatArray:
    array = np.asarray(given)
    if array.dtype.kind not in "fiu":
        raise SceneError(f"expected numbers, got {shown(given)}.", (name,))
    wrong = array[~((array >= low) & (array <= high))]
    if wrong.size:
        raise SceneError(f"{wrong[0]:g} is out of range. Give a value from {low:g} to {high:g}.", (name,))
    return array.astype(float)


def _hertz(frequency: ArrayLike) -> FloatArray:
    given = values.frequency(frequency) if isinstance(frequency, str) else frequency
    return _numbers("frequency", given, values.MIN_FREQUENCY, values.MAX_FREQUENCY)


def _sine(grazing_angle: ArrayLike) -> FloatArray:
    return np.sin(np.radians(_numbers("grazing_angle", grazing_angle, 0, 90)))


def _link(distance: ArrayLike, tx_height: ArrayLike, rx_height: ArrayLike) -> list[FloatArray]:
    lengths = {"distance": distance, "tx_height": tx_height, "rx_height": rx_height}
    return [_numbers(name, given, values.TOUCHING, values.MAX_COORDINATE) for name, given in lengths.items()]

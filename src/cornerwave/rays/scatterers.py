"""Materials as the records that the surface models read."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from cornerwave.jit import Array
from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.physics.scattering import SCATTERER, Scattering
from cornerwave.physics.surfaces import CONDUCTOR, RoughnessModel
from cornerwave.scene import Material
from cornerwave.scene.errors import SceneWarning
from cornerwave.scene.materials import DEFAULT_CORRELATION

SLIGHTLY_ROUGH = 0.3  # k h rms: the usual limit of the small perturbation method


def scatterer_table(materials: Sequence[Material], frequency: float) -> Array:
    """A SCATTERER for each material. Its `model` is NONE exactly where it scatters nothing."""
    wavenumber = 2 * math.pi * frequency / SPEED_OF_LIGHT
    table = np.zeros(len(materials), SCATTERER)
    for row, material in zip(table, materials, strict=True):
        permittivity = CONDUCTOR if material.is_perfect_conductor else material.permittivity_at(frequency)
        row["real"], row["imag"] = permittivity.real, permittivity.imag
        row["thickness"] = wavenumber * (material.thickness or 0)
        row["roughness"] = wavenumber * material.roughness
        row["coherent"] = RoughnessModel[_member(material.roughness_model)]
        if material.scatters:
            correlation = material.correlation_length or DEFAULT_CORRELATION * material.roughness
            row["model"] = Scattering[_member(str(material.scattering))]
            row["correlation"] = wavenumber * correlation
            row["tilt"] = facet_tilt(material.roughness, correlation)
    _warn_if_too_rough(table, wavenumber)
    return table


def facet_tilt(roughness: float, correlation_length: float) -> float:
    """The angle of the rms slope of a surface with Gaussian correlation (Pettersen, equation 74)."""
    return math.atan2(math.sqrt(2) * roughness, correlation_length)


def _member(name: str) -> str:
    return name.upper().replace("-", "_")


def _warn_if_too_rough(table: Array, wavenumber: float) -> None:
    roughest = table["roughness"][table["model"] == Scattering.SMALL_PERTURBATION].max(initial=0)
    if roughest > SLIGHTLY_ROUGH:
        warnings.warn(
            'scattering = "small-perturbation" holds up to a roughness of '
            f"{SLIGHTLY_ROUGH / wavenumber:.2g} m at this frequency. At {roughest / wavenumber:.2g} m it can "
            'scatter more power than the specular ray loses. Use "kirchhoff" or "amplitude-phase".',
            SceneWarning,
            stacklevel=3,
        )

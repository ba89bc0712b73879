"""Checks the default wedge, transition regions and all, against the boundary-integral solver.

Run `python -m validation.wedge.check`. That solver shares nothing with `exact`, from which the fit came.
The body is a rhombus whose other corners are far from the line source and the receivers.
"""

import numpy as np

from cornerwave.physics.dielectric_wedge import corner_terms
from cornerwave.physics.surfaces import fresnel
from cornerwave.physics.transition import edge_wave
from cornerwave.physics.wedge import BOUNDARIES, FIRST_FACE, boundary_term
from validation.reference.fullwave.boundary_integral import solve
from validation.wedge.candidates import weight

SIDE, TO_SOURCE, TO_RECEIVER = 48, 20, 14  # wavelengths
CASES = [(90, 4.4 - 0.6j), (120, 3.2 - 0.5j), (150, 6.5 - 1.6j)]


def ray_field(n, permittivity, arriving, leaving):
    """V and H of a line source, by geometrical optics and one edge."""

    def wave(length):
        return np.exp(-2j * np.pi * length) / np.sqrt(length)

    scale = np.sqrt(4 * np.pi * TO_SOURCE * TO_RECEIVER / (TO_SOURCE + TO_RECEIVER))
    face = weight(n, permittivity, arriving, np.array(leaving), 0.0, corner_terms(n, permittivity)).diagonal()
    total = np.zeros(2, complex)
    for boundary in range(BOUNDARIES):
        shape, depth = boundary_term(boundary, n, arriving, leaving)
        total += shape * edge_wave(scale * abs(depth)) * (face if boundary >= FIRST_FACE else 1)
    total *= wave(TO_SOURCE + TO_RECEIVER)
    source, receiver = TO_SOURCE * np.exp(1j * arriving), TO_RECEIVER * np.exp(1j * leaving)
    if abs(leaving - arriving) < np.pi:
        total += wave(abs(receiver - source))
    for first, second in ((arriving, leaving), (n * np.pi - arriving, n * np.pi - leaving)):
        if first + second < np.pi:
            path = TO_RECEIVER * np.exp(1j * second) - TO_SOURCE * np.exp(-1j * first)
            total += np.array(fresnel(permittivity, path.imag / abs(path))) * wave(abs(path))
    return total


def shadow_errors(interior, permittivity, arriving):
    """The RMS error in dB through the shadow and its transition, [arriving, V or H]."""
    n = 2 - interior / 180
    leaving = np.linspace(np.pi, n * np.pi - 0.05, 60)
    far = np.exp(1j * n * np.pi)
    outline, sources, receivers = (
        np.column_stack([z.real, z.imag])
        for z in (
            SIDE * np.array([0, far, 1 + far, 1]),
            TO_SOURCE * np.exp(1j * arriving),
            TO_RECEIVER * np.exp(1j * leaving),
        )
    )
    exact = solve([[outline]], permittivity, 1.0, sources, receivers, 11)
    rays = np.array([[ray_field(n, permittivity, a, each) for a in arriving] for each in leaving])
    error = 20 * np.log10(np.abs(rays / np.stack([exact["V"], exact["H"]], axis=-1)))
    return np.sqrt(np.mean(error**2, axis=0))


if __name__ == "__main__":
    arriving = np.array([0.08, 0.25, 0.7])
    print("RMS error in dB, V / H, with the source at", arriving, "radians from the first face")
    for case in CASES:
        print(case, *(f"{v:.2f} / {h:.2f}" for v, h in shadow_errors(*case, arriving)), sep="    ")

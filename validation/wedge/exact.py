"""The far field of an infinite dielectric wedge under a plane wave, from Maxwell's equations.

U(p) and Q(p) are the Laplace transforms, along a face, of the two fields parallel to the edge and of
their normal derivatives, with p in units of jk in plan. Sommerfeld's spectrum in the air is
Q + sin(w) U at p = cos(w), and there is one like it in the material. Each must be even or odd about
its own region's bisector. U and Q are the poles of geometrical optics plus a sum of poles along their
branch cuts, whose strengths follow from those conditions by least squares. The splitting is that of
Croisille and Lebeau, "Diffraction by an Immersed Elastic Wedge" (1999). The faces have no far ends.

Coefficients are scaled so that a conductor's is `incident -+ reflected` of `conductor_terms`.
"""

import numpy as np
from scipy import linalg

REACH = 20.0  # the last pole lies at cosh(REACH), which resolves the tip to 1e-9 wavelengths
IDENTITY = np.eye(2)


def conductor_terms(n, arriving, leaving):
    """Keller's two terms, without their common factor."""
    return tuple(1 / (np.cos(np.pi / n) - np.cos((leaving + sign * arriving) / n)) for sign in (-1, 1))


def _each(values):
    """One number for each 2x2 matrix of a stack."""
    return values[..., None, None]


class _Half:
    """The part of the solution in which V is even (parity 1) or odd (-1), and H the opposite."""

    def __init__(self, n, permittivity, rise, parity, arriving, fineness):
        self.air, self.solid, self.parity = n * np.pi / 2, (2 - n) * np.pi / 2, np.diag([parity, -parity])
        in_plan = (complex(permittivity) - rise**2) / (1 - rise**2)
        self.index = np.sqrt(in_plan)
        # The normal derivative inside is `contrast` x that outside + `coupling` x that along the face.
        self.contrast = np.diag([in_plan / permittivity, in_plan])
        self.coupling = (in_plan - 1) * rise * np.array([[0, 1 / permittivity], [-1, 0]])
        step = min(0.3, 0.45 * self.solid) / fineness
        along = np.cosh(np.arange(step / 2, REACH, step))
        self.cuts = np.concatenate([along, self.index * along[along < 12]])
        self.rays = [*self._rays(arriving, IDENTITY), *self._rays(2 * self.air - arriving, self.parity)]
        height = 1j * np.arange(step / 4, REACH + 5, step / 2)
        air, solid = (
            self._spectrum(middle + height, inside) + self.parity @ self._spectrum(middle - height, inside)
            for middle, inside in ((self.air, False), (self.solid, True))
        )
        solid /= np.sqrt(np.abs(self.index * self.contrast.diagonal()))[:, None]
        system, count = np.vstack([*air, *solid]), 4 * len(self.cuts)
        strengths = linalg.lstsq(system[:, :count], -system[:, count:], 1e-9, lapack_driver="gelsy")[0]
        self.solution = np.vstack([strengths, np.eye(2 * len(arriving))])
        at_tip = np.hstack(list(sum(field for _, field, _ in self.rays)))
        self.at_tip = at_tip + strengths[: count // 2].reshape(len(self.cuts), 2, -1).sum(axis=0)

    def _interface(self, inner):
        """The denominator of the Fresnel coefficients, for a wave at this angle in the material."""
        p, inside = _each(self.index * np.cos(inner)), _each(self.index * np.sin(inner))
        return self.contrast * np.sin(np.arccos(p)) - self.coupling * p + IDENTITY * inside

    def _rays(self, angle, amplitude):
        """(pole, residue of U, residue of Q) of the wave that lights a face, then of each echo inside."""
        inner, outside = np.arccos(np.cos(angle) / self.index), _each(np.sin(angle) * (angle < np.pi))
        wave = np.linalg.solve(self._interface(inner), 2 * outside * self.contrast @ amplitude)
        yield np.cos(angle), wave, outside * (2 * amplitude - wave)
        while np.any(alive := (inner := inner + 2 * self.solid).real < np.pi):
            pole, wave = self.index * np.cos(inner), self.parity @ wave * _each(alive)
            field = np.linalg.solve(self._interface(inner), _each(2 * self.index * np.sin(inner)) * wave)
            yield pole, field, -field * _each(np.sin(np.arccos(pole)))
            wave = field - wave

    def _spectrum(self, angle, inside):
        """[angle, V or H, column]: the cuts' poles in U, those in Q, then the rays of each source."""
        index = self.index if inside else 1
        p, normal = index * np.cos(angle)[:, None], _each(index * np.sin(angle)[:, None])

        def term(pole, field, slope):
            if inside:
                slope = -self.contrast @ slope - _each(pole) * (self.coupling @ field)
            values = (normal * field + slope) / _each(p - pole)
            return values.transpose(0, 2, 1, 3).reshape(len(angle), 2, -1)

        fields = term(-self.cuts, IDENTITY, 0 * IDENTITY)
        slopes = term(-self.cuts, 0 * IDENTITY, _each(self.cuts) * IDENTITY)
        return np.concatenate([fields, slopes, sum(term(*ray) for ray in self.rays)], axis=-1)

    def _folded(self, angle, inside):
        """The spectrum, taken from the near side of the bisector, where the sum of poles is accurate."""
        middle = self.solid if inside else self.air
        beyond = angle.real > middle
        values = self._spectrum(np.where(beyond, 2 * middle - angle, angle), inside) @ self.solution
        return np.where(_each(beyond), -self.parity @ values, values)

    def radiated(self, leaving):
        """One face's share of the far field: the spectrum at leaving - pi."""
        angle = np.abs(leaving - np.pi)
        inner = np.arccos(np.cos(angle) / self.index)
        air, solid = self._folded(angle, False), self._folded(inner, True)
        known = self.contrast @ air + solid - self.coupling @ self.at_tip
        return air - _each(2 * np.sin(angle) * (leaving < np.pi)) * np.linalg.solve(
            self._interface(inner), known
        )


def coefficients(n, permittivity, arriving, leaving, elevation=0.0, fineness=1.0):
    """[V or H out, V or H in, leaving, arriving], for permittivities up to 1000 and loss tangents to 0.5.

    No pair of angles may lie exactly on a boundary, be equal, or be each other's mirror image.
    """
    total = 0
    for parity in (1, -1):
        half = _Half(n, permittivity, np.sin(elevation), parity, arriving, fineness)
        total += half.radiated(leaving) + half.parity @ half.radiated(n * np.pi - leaving)
    return total.reshape(len(leaving), 2, -1, 2).transpose(1, 3, 0, 2) * (-n / (4 * np.sin(np.pi / n)))

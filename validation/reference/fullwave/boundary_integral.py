"""Full-wave 2-D scattering of a line source by lossy dielectric polygons (no rays involved).

The unknown is Ez for "V" and Hz for "H"; time is exp(+jwt). The interior equation of each body gives
a surface admittance, which closes the exterior equation. Adding the null-field equation a quarter
wavelength inside removes the spurious resonances. Quadrature is the midpoint rule with its zeta
corrections. Run this file to check it against the exact series for a lossy cylinder.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

ZETA3 = 1.2020569031595942


@dataclass
class Nodes:
    xy: np.ndarray
    normal: np.ndarray
    step: np.ndarray
    edge: np.ndarray

    def __getitem__(self, index):
        return Nodes(self.xy[index], self.normal[index], self.step[index], self.edge[index])


def sample(rings, step):
    """Nodes on closed rings that keep the dielectric on their left."""
    parts = []
    for ring in rings:
        ring = np.asarray(ring, float)
        for a, b in zip(ring, np.roll(ring, -1, axis=0), strict=True):
            length = np.linalg.norm(b - a)
            count = int(np.ceil(length / step))
            normal = np.array([b[1] - a[1], a[0] - b[0]]) / length
            parts.append(
                (
                    a + (np.arange(count)[:, None] + 0.5) / count * (b - a),
                    np.tile(normal, (count, 1)),
                    np.full(count, length / count),
                    np.full(count, len(parts)),
                )
            )
    return Nodes(*map(np.concatenate, zip(*parts, strict=True)))


def hankels(k, r):
    if np.isrealobj(k):
        x = k * r
        return special.j0(x) - 1j * special.y0(x), special.j1(x) - 1j * special.y1(x)
    h0, h1 = np.zeros((2, *r.shape), complex)
    near = -k.imag * r < 16
    h0[near], h1[near] = special.hankel2(0, k * r[near]), special.hankel2(1, k * r[near])
    return h0, h1


def layers(k, points, nodes, first=None):
    """Single- and double-layer matrices; `first` is the node index of points[0] if they are nodes."""
    dx, dy = (points[:, None, i] - nodes.xy[:, i] for i in (0, 1))
    r = np.maximum(np.hypot(dx, dy), 1e-12)
    height = dx * nodes.normal[:, 0] + dy * nodes.normal[:, 1]
    h0, h1 = hankels(k, r)
    single, double = -0.25j * h0 * nodes.step, -0.25j * k * h1 * height / r * nodes.step
    i, j = np.nonzero((r < 4 * nodes.step) & (r > 1e-11))
    keep = (
        nodes.edge[i + first] != nodes.edge[j] if first is not None else np.abs(height[i, j]) < nodes.step[j]
    )
    i, j = i[keep], j[keep]
    along, half, z = (
        dy[i, j] * nodes.normal[j, 0] - dx[i, j] * nodes.normal[j, 1],
        nodes.step[j] / 2,
        height[i, j],
    )
    subtended = np.arctan2(2 * half * z, z * z + along * along - half * half)
    double[i, j] += (subtended - 2 * half * z / r[i, j] ** 2) / (2 * np.pi)
    if first is not None:
        i = np.arange(len(points))
        j, h = i + first, nodes.step[first : first + len(points)]
        third = ZETA3 * (h / (2 * np.pi)) ** 3
        single[i, j] = (
            h * (-0.25j - (np.log(k * h / (4 * np.pi)) + np.euler_gamma) / (2 * np.pi)) - third * k * k / 2
        )
        double[i, j] = 0
        for shift in (-1, 1):
            other = (j + shift) % len(nodes.step)
            weight = third / h**2 * (np.einsum("ij,ij->i", nodes.normal[other], nodes.normal[j]) > 0.99)
            single[i, other] += weight
            single[i, j] -= weight
    return single, double


def admittance(k, nodes):
    """Maps the field on a body's boundary to its normal derivative just inside."""
    count = len(nodes.step)
    single, double = np.empty((2, count, count), complex)
    for at in range(0, count, 400):
        single[at : at + 400], double[at : at + 400] = layers(k, nodes.xy[at : at + 400], nodes, at)
    double[np.diag_indices(count)] += 0.5
    return linalg.solve(single, double, overwrite_a=True, overwrite_b=True)


def solve(bodies, eps, wavelength, sources, receivers, per_wavelength=10):
    """{"V" | "H": field[receiver, source]}, scaled so that free space gives exp(-jkr) / sqrt(r)."""
    k = 2 * np.pi / wavelength
    step = wavelength / per_wavelength
    parts = [sample(rings, step) for rings in bodies]
    nodes = sample([ring for rings in bodies for ring in rings], step)
    ends = np.cumsum([0] + [len(part.step) for part in parts])
    admittances = [admittance(k * np.sqrt(complex(eps)), part) for part in parts]

    def incident(points):
        r = np.linalg.norm(points[:, None] - np.asarray(sources, float), axis=-1)
        return hankels(k, r)[0] * np.sqrt(np.pi * k / 2) * np.exp(-0.25j * np.pi)

    def closed(single):
        return np.hstack(
            [single[:, a:b] @ y for a, b, y in zip(ends[:-1], ends[1:], admittances, strict=True)]
        )

    inside = nodes.xy - nodes.normal * wavelength / 4
    contrasts = {"V": 1, "H": 1 / eps}
    systems = {name: np.empty((ends[-1], ends[-1]), complex) for name in contrasts}
    for at in range(0, ends[-1], 400):
        rows = slice(at, at + 400)
        on, within = layers(k, nodes.xy[rows], nodes, at), layers(k, inside[rows], nodes)
        single, double = closed(on[0] + 1j * within[0]), on[1] + 1j * within[1]
        for name, contrast in contrasts.items():
            systems[name][rows] = contrast * single - double
    receivers = np.asarray(receivers, float)
    single, double = layers(k, receivers, nodes)
    single, fields = closed(single), {}
    for name, contrast in contrasts.items():
        system = systems.pop(name)
        system[np.diag_indices(ends[-1])] += 0.5
        factors = linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
        surface = linalg.lu_solve(factors, incident(nodes.xy) + 1j * incident(inside), trans=1)
        fields[name] = incident(receivers) + (double - contrast * single) @ surface
    return fields


def cylinder_error(eps=3.5 - 0.31j, radius=12.0, per_wavelength=10):
    """Median and largest error in dB against the exact series, and how far below the peak it falls."""
    k, m = 2 * np.pi, np.arange(-130, 131)
    k1, angle = k * np.sqrt(eps), np.linspace(0.3, np.pi, 60)
    turn = np.linspace(0, 2 * np.pi, int(2 * np.pi * radius * per_wavelength) + 1, endpoint=False)
    points = 18 * np.column_stack([np.cos(angle), np.sin(angle)])
    ring = radius * np.column_stack([np.cos(turn), np.sin(turn)])
    fields = solve([[ring]], eps, 1.0, [(25, 0)], points, per_wavelength)
    errors = {}
    for name, contrast in {"V": 1, "H": 1 / eps}.items():
        y = contrast * k1 * special.jvp(m, k1 * radius) / special.jv(m, k1 * radius)
        x = k * radius
        b = -(k * special.jvp(m, x) - y * special.jv(m, x)) / (
            k * special.h2vp(m, x) - y * special.hankel2(m, x)
        )
        exact = np.exp(1j * np.outer(angle, m)) @ (
            b * special.hankel2(m, k * 25) * special.hankel2(m, k * 18)
        )
        exact += special.hankel2(0, k * np.linalg.norm(points - (25, 0), axis=1))
        ratio = np.abs(fields[name][:, 0] / exact) / np.sqrt(np.pi * k / 2)
        error, level = np.abs(20 * np.log10(ratio)), 20 * np.log10(np.abs(exact))
        errors[name] = np.round([np.median(error), error.max(), level[error.argmax()] - level.max()], 3)
    return errors


if __name__ == "__main__":
    print(cylinder_error())

"""Prints the coefficients of the rational edge wave in physics/transition.py, and its error.

The fit is a Lawson-weighted linear least-squares problem. It is exact at zero, which keeps fields
continuous, and in its first two asymptotic terms, which slope diffraction depends on.
"""

import numpy as np
from scipy.special import wofz

DEGREE = 4


def exact(x):
    return 0.5 * wofz(x * np.exp(0.75j * np.pi))


def fit():
    """(numerator, denominator), highest power first."""
    x = np.tan(np.linspace(0.001, 1.55, 4000)) * 1.5
    target, lead = exact(x), 1 / (2 * np.sqrt(np.pi) * np.exp(0.25j * np.pi))
    # The unknowns: p[1..n-2], then q[0..n]; p[0], p[n-1] and p[n] follow from the constraints.
    n = DEGREE
    unknowns = np.eye(2 * n - 1, dtype=complex)

    def unpack(u):
        q = np.append(u[n - 2 :], 1)
        p = np.concatenate([[0.5 * q[0]], u[: n - 2], [lead * q[n], lead]])
        return p[::-1], q[::-1]

    def residual(u):
        p, q = unpack(u)
        return np.polyval(p, x) / target - np.polyval(q, x)

    constant = residual(0 * unknowns[0])
    matrix = np.column_stack([residual(u) - constant for u in unknowns])
    scale, weight = 1 / (1 + x) ** (n + 1), np.ones_like(x)
    for _ in range(60):
        rows = scale * np.sqrt(weight)
        p, q = unpack(np.linalg.lstsq(matrix * rows[:, None], -constant * rows)[0])
        scale = 1 / np.abs(np.polyval(q, x))
        weight *= np.abs(np.polyval(p, x) / np.polyval(q, x) / target - 1)
        weight /= weight.mean()
    return p, q


if __name__ == "__main__":
    numerator, denominator = fit()
    x = np.geomspace(1e-6, 1e6, 100_000)
    print("NUMERATOR =", tuple(map(complex, numerator)))
    print("DENOMINATOR =", tuple(map(complex, denominator)))
    print(
        "relative error", np.abs(np.polyval(numerator, x) / np.polyval(denominator, x) / exact(x) - 1).max()
    )

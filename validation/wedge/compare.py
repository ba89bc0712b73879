"""Prints each candidate's error on isolated wedges that the fit has not seen.

Run `python -m validation.wedge.compare`. A figure is the mean size of the error in dB, for V / H.
"""

import numpy as np

from validation.wedge import candidates
from validation.wedge.exact import coefficients

WEDGES = 30
CANDIDATES = {
    "Luebbers": candidates.luebbers,
    "Holm, reciprocal": candidates.holm,
    "Maliuzhinets": candidates.maliuzhinets,
    "Default, without its fit": candidates.unfitted,
    "Default": candidates.default,
}
# (interior angles, elevation), in degrees
GROUPS = [((70, 170), 0), ((50, 70), 0), ((30, 50), 0), ((70, 170), 15), ((70, 170), 30), ((70, 170), 50)]


def regions(n, arriving, leaving):
    apart = np.abs(arriving - leaving)
    first, second = np.minimum(arriving, leaving), n * np.pi - np.maximum(arriving, leaving)
    both = (np.abs(arriving - n * np.pi / 2) < (1 - n / 2) * np.pi) & (apart < np.pi)
    return {
        "Shadow": apart > np.pi,
        "Deep shadow, a ray within 0.2 rad of a face": (apart > np.pi * (n + 1) / 2)
        & (np.minimum(first, second) < 0.2),
        "Lit": (apart < np.pi) & ~both,
        "Both faces lit": both,
    }


def errors(interiors, elevation, wedges=WEDGES):
    """{candidate: {region: (V, H)}} over permittivities of 2 to 15 and loss tangents of 0.02 to 0.5."""
    random, found = np.random.default_rng(interiors), {}
    for _ in range(wedges):
        n = 2 - random.uniform(*interiors) / 180
        permittivity = 2 * 7.5 ** random.random() * (1 - 0.02j * 25 ** random.random())
        arriving, leaving = n * np.pi * (np.arange(120) + random.random((2, 120))) / 120
        exact = coefficients(n, permittivity, arriving, leaving, elevation)[[0, 1], [0, 1]]
        for name, candidate in CANDIDATES.items():
            if elevation and candidate is candidates.maliuzhinets:
                continue
            field = candidate(n, permittivity, arriving, leaving[:, None], elevation)[[0, 1], [0, 1]]
            error = np.abs(20 * np.log10(np.abs(field / exact)))
            for region, inside in regions(n, arriving, leaving[:, None]).items():
                if inside.any():
                    found.setdefault(name, {}).setdefault(region, []).append(error[:, inside].mean(axis=1))
    return {
        name: {region: np.mean(each, axis=0) for region, each in row.items()} for name, row in found.items()
    }


if __name__ == "__main__":
    for interiors, elevation in GROUPS:
        table = errors(interiors, np.radians(elevation))
        print(
            f"\nInterior angles of {interiors[0]} to {interiors[1]} degrees, elevation {elevation} degrees\n"
        )
        print("| Wedge |", " | ".join(table["Default"]), "|\n|---|---|---|---|---|")
        for name, row in table.items():
            print(f"| {name} |", " | ".join(f"{v:.2f} / {h:.2f}" for v, h in row.values()), "|")

"""The edges' waves against the Faddeeva function and against their defining integrals."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import wofz

from cornerwave.physics.transition import (
    apartness,
    edge_wave,
    pair_of,
    pair_wave_far,
    pair_wave_near,
    two_screens,
)

EIGHTH_TURN = np.exp(0.25j * np.pi)
ARGUMENTS = (0.01, 0.05, 0.1, 0.2, 0.4, 0.7, 1, 1.5, 2.5, 4, 8)


def exact_edge_wave(x):
    return wofz(1j * EIGHTH_TURN * x) / 2


def integral(function):
    return quad(function, 0, np.inf, complex_func=True)[0]


def pair_wave(first, second, coupling):
    pair = pair_of(first, second, (edge_wave(first), edge_wave(second)), coupling, apartness(coupling))
    return pair_wave_far(pair) + pair_wave_near(pair)


def exact_corner_wave(x, y):
    """Along t^2 = x^2 - j s^2, where the integrand does not oscillate."""
    return integral(
        lambda s: (
            y
            / (2j * np.pi)
            * s
            * np.exp(-s * s)
            / (np.sqrt(x * x - 1j * s * s) * (x * x + y * y - 1j * s * s))
        )
    )


def exact_two_screens(first, second, coupling):
    """Fresnel's double integral: the inner in closed form, the outer turned by 45 degrees."""

    def integrand(u):
        beyond = exact_edge_wave(second - coupling * u / EIGHTH_TURN)
        return np.exp(-u * u - 2 * EIGHTH_TURN * first * u) * beyond

    return np.sqrt((1 - coupling**2) / np.pi) * quad(integrand, 0, 14, complex_func=True)[0]


def test_edge_wave_matches_the_faddeeva_function():
    x = np.concatenate([np.linspace(0, 20, 4001), np.geomspace(1e-9, 1e9, 1001)])
    assert_allclose(edge_wave(x), exact_edge_wave(x), rtol=2e-7)


@pytest.mark.parametrize("coupling", [0.3, 0.9])
def test_the_pair_wave_is_two_generalised_fresnel_integrals(coupling):
    for first, second in product(ARGUMENTS, repeat=2):
        apart = 1 / np.sqrt(1 - coupling**2)
        expected = exact_corner_wave(second, (first + coupling * second) * apart)
        expected += exact_corner_wave(first, (second + coupling * first) * apart)
        assert_allclose(pair_wave(first, second, coupling), expected, rtol=0.021)


@pytest.mark.parametrize("coupling", [0, 0.2, 0.5, 0.8, 0.95])
def test_the_pair_wave_matches_the_double_integral_in_shadow(coupling):
    for first, second in product(ARGUMENTS[::2], repeat=2):
        wave = pair_wave(first, second, coupling)
        assert_allclose(wave, exact_two_screens(first, second, coupling), rtol=0.02 if coupling else 1e-6)


@pytest.mark.parametrize("coupling", [-0.8, -0.4, 0.2, 0.5, 0.8])
def test_two_screens_match_the_double_integral_lit_or_not(coupling):
    """To 2% of the field at two grazing edges, a quarter or so of free space."""
    for first, second in product((-1.5, -0.6, -0.1, 0.05, 0.5, 2), repeat=2):
        expected = exact_two_screens(first, second, coupling)
        assert_allclose(two_screens(first, second, coupling), expected, rtol=0, atol=0.005)


@pytest.mark.parametrize("coupling", [-0.9, -0.5, 0, 0.3, 0.5, 0.99])
def test_two_edges_at_grazing(coupling):
    assert_allclose(two_screens(1e-9, 1e-9, coupling), 0.25 + np.arcsin(coupling) / (2 * np.pi), atol=1e-3)

"""Each function has the accuracy that its docstring states."""

import numpy as np
from numpy.testing import assert_allclose

from cornerwave.physics import elementary

QUARTER_TURNS = np.linspace(-np.pi / 2, np.pi / 2, 2001)
RIGHT_HALF_PLANE = np.outer(np.geomspace(1e-12, 1e21, 67), np.exp(1j * QUARTER_TURNS[::20]))


def test_polynomial_takes_the_highest_power_first():
    assert elementary.polynomial((2.0, -3.0, 5.0), 10.0) == 175


def test_power_and_reciprocal():
    z = np.concatenate([RIGHT_HALF_PLANE, -RIGHT_HALF_PLANE])
    assert_allclose(elementary.power(z), abs(z) ** 2, rtol=2e-15)
    assert_allclose(elementary.reciprocal(z), 1 / z, rtol=1e-15)
    assert elementary.reciprocal(0j) == 0


def test_square_root():
    assert_allclose(elementary.square_root(RIGHT_HALF_PLANE), np.sqrt(RIGHT_HALF_PLANE), rtol=1e-15)
    assert abs(elementary.square_root(0j)) < 1e-70


def test_sinc_and_cosine():
    assert_allclose(elementary.sinc(QUARTER_TURNS), np.sinc(QUARTER_TURNS / np.pi), rtol=0, atol=1e-13)
    assert_allclose(elementary.cosine(QUARTER_TURNS), np.cos(QUARTER_TURNS), rtol=0, atol=1e-13)


def test_phasor():
    phase = np.concatenate([8 * QUARTER_TURNS, np.geomspace(1, 1e9, 2001), -np.geomspace(1, 1e9, 2001)])
    error = abs(elementary.phasor(phase) - np.exp(1j * phase))
    assert (error <= 1e-12 + 2 * np.spacing(abs(phase))).all()


def test_bearing():
    angles = np.concatenate([np.linspace(0, 2 * np.pi, 3201)[:-1], np.geomspace(1e-20, 0.1, 50)])
    x, y = 3 * np.cos(angles), 3 * np.sin(angles)
    exact = np.arctan2(y, x) % (2 * np.pi)
    assert_allclose(np.vectorize(elementary.bearing)(x, y), exact, rtol=1e-15)
    assert elementary.bearing(0.0, 0.0) == 0


def test_decay():
    near = np.linspace(0, 50, 2001)
    assert_allclose(elementary.decay(near), np.exp(-near), rtol=1e-11)
    far = elementary.decay(np.geomspace(50, 1e30, 2001))
    assert ((far >= 0) & (far < 1e-21)).all()

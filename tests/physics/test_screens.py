"""Rows of absorbing screens against Kirchhoff's integral, carried from screen to screen by FFT."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc

from cornerwave.physics.screens import (
    REACH,
    SCREEN,
    over_roof,
    over_screens,
    pair_arguments,
    rest_of_pair,
    roof_pair,
    stiffen,
)
from cornerwave.physics.transition import two_screens

K = 20.0


def split_step(distances, heights, span, roofs=False):
    """The paraxial field relative to free space, between ends at height 0. Steep waves are absorbed.

    With `roofs`, a flat roof that reflects with -1 joins the edges two by two.
    """
    y, step = np.linspace(-300, 300, 1 << 14, endpoint=False, retstep=True)
    across = 2 * np.pi * np.fft.fftfreq(len(y), step)
    margin, first = np.exp(-((y / 200) ** 10)), distances[0]
    field = np.exp(-0.5j * K * y**2 / first - (y / first / 2.5) ** 8) / np.sqrt(first)
    for index, (height, gap) in enumerate(zip(heights, np.diff([*distances, span]), strict=True)):
        field *= np.clip((y - height) / step + 0.5, 0, 1) * margin
        if roofs and index % 2 == 0:
            field -= np.roll(field[::-1], round(2 * (height + 300) / step) + 1)
        field = np.fft.ifft(np.fft.fft(field) * np.exp(0.5j * across**2 * gap / K - (across / K / 2) ** 8))
    return field[len(y) // 2] * np.sqrt(span)


def field_over(screens, span, reach):
    springs = stiffen(screens, span, K, reach)
    for first, second in pairwise(screens):
        arguments = pair_arguments(first, second, K)
        if first.roof:  # which reflects with -1
            pairs, images = zip(*(roof_pair(arguments, number) for number in range(4)), strict=True)
            first.passage = np.subtract(*over_roof(first, second, pairs, images, K))
        elif first.closeness:
            first.rest = rest_of_pair(first, second, two_screens(*arguments), K)
    return springs * over_screens(screens, K)[0]


def model(distances, heights, span, reach=REACH, roofs=False):
    """The same from `over_screens`, with the phase of the taut string put back."""
    x, z = np.array([0, *distances, span], float), np.array([0, *heights, 0], float)
    knots = [0]
    while knots[-1] < len(x) - 1:
        at = knots[-1]
        knots.append(at + 1 + np.argmax((z[at + 1 :] - z[at]) / (x[at + 1 :] - x[at])))
    slopes, touching = np.diff(z[knots]) / np.diff(x[knots]), np.array(knots[1:-1], int) - 1
    screens = np.zeros(len(distances), SCREEN).view(np.recarray)
    screens.along, screens.side = distances, 1
    screens.clearance = np.interp(distances, x[knots], z[knots]) - heights
    screens.bend[touching], screens.clearance[touching] = -np.diff(slopes), 0
    screens.roof[::2] = roofs
    v = field_over(screens, span, reach)
    return v * np.exp(-0.5j * K * slopes**2 @ np.diff(x[knots]))


def decibels(ratio):
    return 20 * np.log10(np.abs(ratio))


def knife_edge(distance, height, span):
    return erfc(height * np.sqrt(0.5j * K * span / (distance * (span - distance)))) / 2


def rows(count, fewest, most):
    random = np.random.default_rng(1)
    for _ in range(count):
        distances = np.cumsum(random.uniform(8, 60, random.integers(fewest, most + 1)))
        heights = random.normal(random.choice([0, 0, 3, 8]), random.choice([0.5, 1.5, 3]), len(distances))
        yield distances, heights, distances[-1] + random.uniform(20, 60)


@pytest.mark.parametrize("height", [-4, -1, 0, 0.5, 6])
def test_one_screen_is_exact(height):
    assert_allclose(model([40], [height], 100, reach=100), knife_edge(40, height, 100), rtol=1e-6)
    assert_allclose(split_step([40], [height], 100), knife_edge(40, height, 100), rtol=0.01)


def test_two_screens_are_exact_while_both_are_within_reach():
    for heights in np.random.default_rng(0).uniform(-0.7, 1.2, (12, 2)):
        assert_allclose(model([40, 75], heights, 130), split_step([40, 75], heights, 130), rtol=0.02)


def test_generated_rows_are_near_kirchhoffs_integral():
    errors = decibels([model(*row) / split_step(*row) for row in rows(60, 2, 8)])
    assert np.sqrt(np.mean(errors**2)) < 1
    assert abs(errors).max() < 2


@pytest.mark.parametrize(
    ("count", "allowed_db"),
    [(1, 1e-5), (2, 0.05), (3, 0.2), (4, 0.3), (5, 0.3), (8, 0.6), (12, 1), (20, 2.2)],
)
def test_equal_screens_at_grazing_leave_one_part_in_their_number_plus_one(count, allowed_db):
    """Beyond two screens the model is not exact: these are regression bounds on its measured error."""
    field = model(50.0 * np.arange(1, count + 1), np.zeros(count), 50.0 * (count + 1))
    assert abs(decibels(field * (count + 1))) < allowed_db


def test_rows_of_flat_roofs_are_near_kirchhoffs_integral():
    random, errors = np.random.default_rng(2), []
    while len(errors) < 60:
        count = random.integers(1, 6)
        distances = 10 + np.cumsum(random.uniform(10, 30, 2 * count))
        span = distances[-1] + 25
        heights = np.repeat(random.normal(random.uniform(-4, 6), random.choice([0.7, 1.5, 3]), count), 2)
        if heights.max() < 0:  # in sight, a steep bounce on a roof is a ray of its own
            continue
        errors.append(
            model(distances, heights, span, roofs=True) / split_step(distances, heights, span, roofs=True)
        )
    assert np.sqrt(np.mean(decibels(errors) ** 2)) < 1
    assert abs(decibels(errors)).max() < 3


def test_deep_shadow_is_the_product_of_the_edges_waves():
    distances, heights, span = np.array([300, 700, 1200.0]), np.array([200, 300, 220.0]), 1600
    gaps = np.diff([0, *distances, span])
    bends = -np.diff(np.diff([0, *heights, 0]) / gaps)
    expected = np.sqrt(span / gaps.prod()) / np.prod(np.sqrt(2 * np.pi * K) * bends)
    assert_allclose(abs(model(distances, heights, span)), expected, rtol=0.01)


def test_the_field_is_the_same_from_either_end():
    for distances, heights, span in rows(40, 2, 8):
        backward = model(span - distances[::-1], heights[::-1], span)
        assert_allclose(backward, model(distances, heights, span), rtol=1e-6)


@pytest.mark.parametrize("others", [(0, 0, 0), (1, 1.5, 1), (4, 6, 5), (-1, -0.5, -2), (2, 3, -1)])
def test_the_field_does_not_jump_as_an_edge_comes_to_touch_the_string(others):
    distances, touch = [30, 55, 80, 120], max((others[0] + others[1]) / 2, 0)
    below, above = (model(distances, [others[0], touch + hair, *others[1:]], 160) for hair in (-1e-7, 1e-7))
    assert_allclose(below, above, rtol=0.01)

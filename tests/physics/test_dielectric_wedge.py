import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from validation.wedge.candidates import default, luebbers, weight
from validation.wedge.exact import coefficients, conductor_terms
from validation.wedge.fit import angle_grid, fit_corner

from cornerwave.physics.dielectric_wedge import corner_terms
from cornerwave.physics.jones import surface_matrix
from cornerwave.physics.surfaces import CONDUCTOR, fresnel

quick = settings(derandomize=True, deadline=None, max_examples=60)
wedges, shares, elevations = st.floats(1, 2), st.floats(0, 1), st.floats(-1.5, 1.5)
materials = st.builds(complex, st.floats(1.1, 200), st.floats(-300, 0))
FLIP = np.array([[1, -1], [-1, 1]])


def face(n, permittivity, arriving, leaving, elevation):
    return weight(n, permittivity, np.array(arriving), leaving, elevation, corner_terms(n, permittivity))


@quick
@given(wedges, materials, st.floats(0.001, 0.999), elevations)
def test_weight_on_a_boundary_is_the_true_reflection(n, permittivity, share, elevation):
    angle = np.pi * share
    facing = np.sin(angle)
    coefficient = fresnel(permittivity, facing * np.cos(elevation))
    true = np.reshape(surface_matrix(*coefficient, -np.cos(angle), facing * np.sin(elevation), -1.0), (2, 2))
    assert face(n, permittivity, angle, np.pi - angle, elevation) == pytest.approx(true, abs=1e-5)
    mirrored = face(n, permittivity, n * np.pi - angle, (n - 1) * np.pi + angle, elevation)
    assert mirrored == pytest.approx(true * FLIP, abs=1e-5)


@quick
@given(wedges, materials, shares, shares, elevations)
def test_weight_is_reciprocal_and_mirrors(n, permittivity, first, second, elevation):
    arriving, leaving = n * np.pi * first, n * np.pi * second
    forward = face(n, permittivity, arriving, leaving, elevation)
    back = face(n, permittivity, leaving, arriving, -elevation)
    mirrored = face(n, permittivity, n * np.pi - arriving, n * np.pi - leaving, elevation)
    assert pytest.approx(forward, abs=1e-3 if n < 1.001 else 1e-8) == back.T * FLIP
    assert mirrored * FLIP == pytest.approx(forward, abs=1e-3 if n < 1.001 else 1e-8)


@quick
@given(wedges, shares, shares, elevations)
def test_conductor_is_exact(n, first, second, elevation):
    found = face(n, CONDUCTOR, n * np.pi * first, n * np.pi * second, elevation)
    assert found == pytest.approx(np.diag([-1, 1]), abs=1e-4)


@pytest.mark.parametrize("n", [1.1, 1.5, 1.8, 2.0])
def test_field_vanishes_linearly_in_each_grazing_angle(n):
    def field(arriving, leaving):
        return default(n, 5 - 0.6j, np.array([arriving]), np.array([[leaving]]), 0.0)[[0, 1], [0, 1]]

    assert field(2e-4, 2.0) == pytest.approx(2 * field(1e-4, 2.0), rel=0.01)
    assert field(2e-3, 4e-3) == pytest.approx(4 * field(1e-3, 2e-3), rel=0.02)
    far = n * np.pi
    assert field(2e-4, far - 4e-4) == pytest.approx(4 * field(1e-4, far - 2e-4), rel=0.02)


def test_weight_is_bounded_in_and_beyond_the_table():
    for n in np.linspace(1, 2, 25):
        angles = np.linspace(0, n * np.pi, 25)
        for permittivity in (1, 1.3 - 0.1j, 2.2, 3.1 - 0.2j, 6, 12 - 3j, 80 - 600j, 1 - 1e7j):
            for elevation in (0, 0.8, np.pi / 2):
                assert np.abs(face(n, permittivity, angles, angles[:, None], elevation)).max() < 8


@pytest.mark.parametrize(
    ("interior", "permittivity", "elevation"),
    [(90, 4.7 - 0.3j, 0), (137, 3.2 - 1j, 0), (66, 8 - 1.3j, 0), (97, 6 - 0.9j, 0.35)],
)
def test_shadow_matches_exact_wedges_between_the_tables_nodes(interior, permittivity, elevation):
    n = 2 - interior / 180
    arriving, leaving = angle_grid(n, 20)
    exact = coefficients(n, permittivity, arriving, leaving, elevation)
    shadow = np.abs(arriving - leaving[:, None]) > np.pi

    def error(candidate):
        ratio = candidate(n, permittivity, arriving, leaving[:, None], elevation)[[0, 1], [0, 1]]
        return np.abs(20 * np.log10(np.abs(ratio / exact[[0, 1], [0, 1]])))[:, shadow].mean()

    assert error(default) < 0.3 < 3 < error(luebbers)


def test_exact_solver_is_reciprocal():
    arriving, leaving = angle_grid(1.4, 8)
    forward = coefficients(1.4, 4 - 0.5j, arriving, leaving, 0.4)
    back = coefficients(1.4, 4 - 0.5j, leaving, arriving, -0.4).transpose(1, 0, 3, 2)
    assert back * FLIP[:, :, None, None] == pytest.approx(forward, rel=1e-3, abs=1e-5)


def test_exact_solver_tends_to_kellers_conductor():
    arriving, leaving = np.array([0.9, 1.9]), np.array([0.6, 3.3])
    incident, reflected = conductor_terms(1.5, arriving, leaving[:, None])
    coarse, fine = (coefficients(1.5, size * (1 - 0.1j), arriving, leaving) for size in (250, 1000))
    limit = 2 * fine - coarse  # the difference from a conductor falls as the root of the permittivity
    assert limit[0, 0] == pytest.approx(incident - reflected, abs=0.06)
    assert limit[1, 1] == pytest.approx(incident + reflected, abs=0.06)


def test_table_is_what_its_generator_writes():
    permittivity = 7 * np.exp(-1j * np.arctan(0.1))
    assert corner_terms(1.5, permittivity)[:, 0] == pytest.approx(fit_corner(1.5, permittivity), abs=0.01)

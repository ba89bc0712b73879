"""Against solutions that share no code with the product."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_array_less
from validation import fullwave, jobs, rays
from validation.reference.fullwave.boundary_integral import cylinder_error

import cornerwave as cw


@pytest.mark.parametrize("case", rays.CASES)
def test_ray_cases_have_exact_counts_and_losses_within_a_hundredth_of_a_decibel(case):
    paths, expected_paths, errors_db = rays.compare(case)
    assert set(paths) == {"v", "h"}
    for counts in paths.values():
        assert_array_equal(counts, expected_paths)
    for column, errors in errors_db.items():
        assert_array_less(errors, 0.01, err_msg=column)


def test_the_route_benchmark_finds_every_path():
    assert cw.simulate(jobs.scene_of("route")).table["paths"].sum() == 161_634


@pytest.mark.parametrize(("case", "transmitter"), fullwave.LUEBBERS_SCORES)
def test_luebbers_wedge_is_as_near_full_wave_as_in_an_independent_tracer(case, transmitter):
    comparison = fullwave.compare(case, transmitter, **fullwave.ONE_LUEBBERS_EDGE)
    assert np.isfinite(comparison.field).all()
    assert_array_less(comparison.scores, np.add(fullwave.LUEBBERS_SCORES[case, transmitter], 0.3))


@pytest.mark.parametrize("link", fullwave.KNOWN, ids="/".join)
def test_no_known_plan_view_case_is_far_from_full_wave(link):
    assert_array_less(fullwave.compare(*link).scores, fullwave.WORST_KNOWN)


def test_the_known_plan_view_cases_are_near_full_wave_on_average():
    assert fullwave.scores(fullwave.KNOWN).mean() < fullwave.MEAN_KNOWN


def test_cases_outside_the_design_have_half_the_error_of_luebbers_wedge():
    assert len({case for case, _ in fullwave.TEST}) == 8
    ours, luebbers = (
        fullwave.scores(fullwave.TEST, **tracing) for tracing in ({}, fullwave.TWO_LUEBBERS_EDGES)
    )
    assert ours.mean() < fullwave.TEST_SHARE * luebbers.mean()


@pytest.mark.parametrize("link", fullwave.ROOFTOPS, ids="/".join)
def test_paths_over_roofs_are_near_full_wave(link):
    assert_array_less(fullwave.compare(*link).scores, fullwave.WORST_ROOFTOP)


def test_the_full_wave_solver_matches_the_exact_lossy_cylinder():
    for median_db, _, _ in cylinder_error().values():
        assert median_db < 0.01

"""The search, the folds and the intervals, on formulae whose answers are known. No rays are traced."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from cornerwave.studies.calibration.fitting import Fit, Response
from cornerwave.studies.calibration.intervals import Profile
from cornerwave.studies.calibration.parameters import Parameter
from cornerwave.studies.calibration.spatial import Shadowing, fold_numbers
from cornerwave.studies.calibration.study import _held_out

COUNT = 120
PLAN = np.column_stack([np.arange(COUNT) * 5.0, np.zeros(COUNT)])
X = np.linspace(-1, 1, COUNT)
OFFSET = Parameter("offset", ("transmitters", 0, "power_dbm"), 0.0, -200, 200)


def response_of(formula, *bounds):
    traced = [
        Parameter(str(n), ("buildings", n, "height"), low, low, high) for n, (low, high) in enumerate(bounds)
    ]
    return Response([OFFSET, *traced], np.zeros(COUNT, np.intp), lambda values: formula(*values))


def intervals(response, measured):
    fit = Fit(response, measured, np.arange(COUNT))
    shares = fit.solve(rounds=3, settled=1e-4)
    profile = Profile(fit, shares, fit.offsets(shares), measured, PLAN)
    found = profile.intervals(lambda _: None)
    ends = zip([OFFSET, *response.traced], found, strict=True)
    return [(each.value_at(end.low), each.value_at(end.high)) for each, end in ends], found


def test_a_straight_line_has_the_intervals_of_linear_regression():
    measured = 7 * X - 2 + 3 * np.random.default_rng(1).standard_normal(COUNT)
    line, quantile = stats.linregress(X, measured), stats.t.ppf(0.975, COUNT - 2) * np.array([-1, 1])
    (offset, slope), _ = intervals(response_of(lambda slope: slope * X, (0, 20)), measured)
    assert slope == pytest.approx(line.slope + quantile * line.stderr, abs=0.01)
    assert offset == pytest.approx(-line.intercept + quantile * line.intercept_stderr, abs=0.01)


def test_intervals_hold_the_truth_in_correlated_noise_where_those_of_regression_do_not():
    root = np.linalg.cholesky(0.8 * np.exp(-cdist(PLAN, PLAN) / 25) + 0.2 * np.eye(COUNT))
    ours = naive = 0
    for seed in range(40):
        measured = 7 * X + 3 * root @ np.random.default_rng(seed).standard_normal(COUNT)
        (_, (low, high)), _ = intervals(response_of(lambda slope: slope * X, (-20, 40)), measured)
        line = stats.linregress(X, measured)
        ours += low <= 7 <= high
        naive += abs(line.slope - 7) <= 1.98 * line.stderr
    assert ours >= stats.binom.ppf(0.01, 40, 0.95) > naive


def test_the_search_passes_a_local_minimum():
    def beams(angle):
        return 10 * np.cos(3 * X - angle) + 8 * np.cos(3 * (3 * X - angle))

    response = response_of(beams, (0, 6))
    shares = Fit(response, beams(4.0), np.arange(COUNT)).solve()
    assert response.traced[0].value_at(shares[0]) == pytest.approx(4.0, abs=0.01)


def test_parameters_that_only_act_together_span_their_bounds():
    measured = 10 * X + np.random.default_rng(0).standard_normal(COUNT)
    ends, found = intervals(response_of(lambda a, b, idle: (a + b) * X, (0, 10), (0, 10), (0, 1)), measured)
    assert ends[1] == pytest.approx((0, 10), abs=0.7)
    assert (found[1].partner, found[1].has_effect, found[3].has_effect) == (2, True, False)


def test_intervals_follow_a_curved_valley_from_where_one_slope_is_nil():
    # As with permittivity and conductivity, only the modulus matters, and the best fit is on the axis.
    measured = 5 * X + np.random.default_rng(0).standard_normal(COUNT)
    response = response_of(lambda a, b: np.hypot(a, b) * X, (1, 10), (0, 10))
    fit = Fit(response, measured, np.arange(COUNT))
    shares = np.array([response.traced[0].share_of(stats.linregress(X, measured).slope), 0])
    _, real, _ = Profile(fit, shares, fit.offsets(shares), measured, PLAN).intervals(lambda _: None)
    assert response.traced[0].value_at(real.low) < 4  # (4, 3) fits as well as (5, 0)


def test_a_jump_in_one_parameter_does_not_narrow_the_interval_of_another():
    def jumping(slope, height):
        return slope * X + height * (X + X**2) + 50 * np.sin(40 * X) * (height < 5)

    measured = jumping(7, 5) + 3 * np.random.default_rng(1).standard_normal(COUNT)
    fit, shares = (
        Fit(response_of(jumping, (0, 20), (0, 10)), measured, np.arange(COUNT)),
        np.array([0.35, 0.5]),
    )
    _, slope, _ = Profile(fit, shares, fit.offsets(shares), measured, PLAN).intervals(lambda _: None)
    assert 20 * slope.high > 7 + stats.linregress(X, measured).stderr


def test_a_held_out_prediction_owes_nothing_to_its_own_fold():
    fold, measured = fold_numbers(PLAN, 3, 50), 7 * X + np.random.default_rng(0).standard_normal(COUNT)
    first, second = (
        _held_out(response_of(lambda slope: slope * X, (0, 20)), values, fold, lambda _: None)
        for values in (measured, measured + 30 * (fold == 1))
    )
    assert first[fold == 1] == pytest.approx(second[fold == 1])
    assert np.abs(first - second)[fold != 1].min() > 5


@pytest.mark.parametrize("folds", [2, 3, 4, 5, 7])
def test_neighbouring_blocks_are_in_different_folds(folds):
    centres = np.mgrid[-4:4, -4:4].reshape(2, -1).T * 50.0 + 25
    fold = fold_numbers(centres, folds, 50).reshape(8, 8)
    assert np.diff(fold, axis=0).all() and np.diff(fold, axis=1).all()
    assert np.array_equal(fold_numbers(centres + 24, folds, 50), fold.ravel())


def test_the_variance_of_a_sum_is_that_of_the_full_matrix():
    model, transmitter = Shadowing(9.0, 0.6, 30.0, 0.5), np.arange(COUNT) % 2
    between = np.where(transmitter[:, None] == transmitter, 1, 0.5)
    full = 9 * (0.4 * np.eye(COUNT) + 0.6 * np.exp(-cdist(PLAN, PLAN) / 30) * between)
    assert model.covariance_of_sums(X[:, None], PLAN, transmitter).item() == pytest.approx(X @ full @ X)

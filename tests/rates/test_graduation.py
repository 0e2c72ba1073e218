import numpy as np
from numpy.testing import assert_allclose

from lsoa_risk.rates.graduation import graduate, recent_improvement

AGES = np.arange(90)
TRUE = 3e-4 + 2e-5 * np.exp(0.1 * AGES)


def test_graduation_is_far_nearer_the_simulated_truth_than_crude_rates():
    exposure = np.full(90, 1e5)
    deaths = np.random.default_rng(1).poisson(exposure * TRUE).astype(float)
    m = graduate(deaths, exposure)
    smooth_error, crude_error = (np.log(rates[1:90] / TRUE[1:]).std() for rates in (m, deaths / exposure))
    assert smooth_error < crude_error / 3
    assert_allclose(m[:90] @ exposure, deaths.sum())
    assert len(m) == 121
    assert (np.diff(m[40:]) > 0).all()


def test_a_steady_fall_is_recovered_and_tapers_to_nothing():
    found = recent_improvement(TRUE * 0.98 ** np.arange(10)[:, None])
    assert_allclose(found[:86], 0.02)
    assert_allclose(found[[90, 110, 120]], [0.016, 0, 0], atol=1e-12)

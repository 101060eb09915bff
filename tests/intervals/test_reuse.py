"""A dose's interval takes the replicates of the band before it, and nothing else shows that."""

import gc
import weakref

import numpy as np
import pytest

from mcsgen import MonotoneSpline
from mcsgen.simulation.paper import simulate

DRAWS = {"n_boot": 200, "random_state": 1}


def fitted(seed=0):
    return MonotoneSpline().fit(*simulate("logistic", 30, 0.05, seed=seed)[:2])


def intervals(fit):
    return np.array([fit.effective_dose_interval(30, **DRAWS), fit.inverse_interval(0.5, **DRAWS)])


@pytest.mark.parametrize(
    "band",
    [{}, {"random_state": 2}, {"n_boot": 100}, {"level": 0.5}, {"resample": "wild"},
     {"interval": "basic"}, {"simultaneous": True}],
)  # fmt: skip
def test_intervals_are_the_same_after_any_band(band):
    fit = fitted()
    fit.confidence_band(**DRAWS | band)
    assert (intervals(fit) == intervals(fitted())).all()


def test_intervals_are_not_those_of_another_fit_or_of_earlier_data():
    fit, alone = fitted(), intervals(fitted(seed=1))
    fit.confidence_band(**DRAWS)
    assert (intervals(fitted(seed=1)) == alone).all()
    fit.fit(*simulate("logistic", 30, 0.05, seed=1)[:2])
    assert (intervals(fit) == alone).all() and (alone != intervals(fitted())).all()


def test_a_band_is_the_same_after_the_intervals_that_share_its_draws():
    fit = fitted()
    before = fit.confidence_band(**DRAWS).to_frame()
    intervals(fit)
    assert fit.confidence_band(**DRAWS).to_frame().equals(before)


def test_kept_replicates_go_with_their_fit(cubic):
    fit = MonotoneSpline().fit(*cubic)
    fit.confidence_band(n_boot=50, random_state=1)
    rows = weakref.ref(fit._fit.data)
    del fit
    gc.collect()
    assert rows() is None

"""A dose's interval takes the replicates of the band before it, and nothing else shows that."""

import gc
import weakref

import pytest

from mcsgen import MonotoneSpline
from mcsgen.intervals import sources
from mcsgen.simulation.paper import simulate


@pytest.fixture
def fit():
    return MonotoneSpline().fit(*simulate("logistic", 30, 0.05)[:2])


@pytest.fixture
def samplers(monkeypatch):
    made, make = [], sources.posterior_of
    monkeypatch.setattr(sources, "posterior_of", lambda *given: made.append(1) or make(*given))
    return made


def intervals(fit):
    options = {"n_boot": 200, "random_state": 1}
    return fit.effective_dose_interval(30, **options), fit.inverse_interval(0.5, **options)


@pytest.mark.parametrize(
    ("band", "new_samplers"),
    [({}, 0), ({"random_state": 2}, 2), ({"resample": "wild"}, 2), ({"interval": "basic"}, 2)],
)
def test_intervals_are_the_same_after_any_band(fit, samplers, band, new_samplers):
    alone = intervals(fit)
    fit.confidence_band(**{"n_boot": 200, "random_state": 1} | band)
    samplers.clear()
    assert intervals(fit) == alone
    assert len(samplers) == new_samplers


def test_a_band_does_all_its_work_again(fit, samplers):
    for _ in range(2):
        fit.confidence_band(n_boot=50, random_state=1)
    assert len(samplers) == 2


def test_kept_replicates_go_with_their_fit(cubic):
    fit = MonotoneSpline().fit(*cubic)
    fit.confidence_band(n_boot=50, random_state=1)
    rows = weakref.ref(fit._fit.data)
    del fit
    gc.collect()
    assert rows() is None

"""A dose's interval takes the replicates of the band before it, and nothing else shows that."""

import gc
import weakref

import pytest

from mcsgen import MonotoneSpline
from mcsgen.bands import bootstrap
from mcsgen.simulation.paper import simulate


@pytest.fixture
def fit():
    return MonotoneSpline().fit(*simulate("logistic", 30, 0.05)[:2])


@pytest.fixture
def pilots(monkeypatch):
    made, make = [], bootstrap.undersmoothed
    monkeypatch.setattr(bootstrap, "undersmoothed", lambda *given: made.append(1) or make(*given))
    return made


def intervals(fit):
    options = {"n_boot": 200, "random_state": 1}
    return fit.effective_dose_interval(30, **options), fit.inverse_interval(0.5, **options)


@pytest.mark.parametrize(
    ("band", "new_pilots"),
    [({}, 0), ({"random_state": 2}, 2), ({"resample": "wild"}, 2), ({"interval": "basic"}, 2)],
)
def test_intervals_are_the_same_after_any_band(fit, pilots, band, new_pilots):
    alone = intervals(fit)
    fit.confidence_band(**{"n_boot": 200, "random_state": 1} | band)
    pilots.clear()
    assert intervals(fit) == alone
    assert len(pilots) == new_pilots


def test_a_band_does_all_its_work_again(fit, pilots):
    for _ in range(2):
        fit.confidence_band(n_boot=50, random_state=1)
    assert len(pilots) == 2


def test_kept_replicates_go_with_their_fit(cubic):
    fit = MonotoneSpline().fit(*cubic)
    fit.confidence_band(n_boot=50, random_state=1)
    rows = weakref.ref(fit._fit.data)
    del fit
    gc.collect()
    assert rows() is None

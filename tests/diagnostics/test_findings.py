import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit

from mcsgen import FitWarning, MonotoneSpline
from mcsgen.simulation.designs import DESIGNS, dilution_series, experiment
from mcsgen.simulation.paper import SETTINGS, simulate
from tests.helpers import kinds, rngs

U = np.linspace(0, 1, 150)
DOSES = np.repeat(2.0 ** np.arange(8), 2)
HOOK = np.repeat([500, 1500, 3500, 7000, 10000, 11000, 8000, 5000], 2)


def only_finding(x, y, weights=None, **options):
    with pytest.warns(FitWarning) as caught:
        fit = MonotoneSpline(**options).fit(x, y, weights)
    (finding,) = fit.diagnostics_
    assert [str(each.message) for each in caught] == [finding.message]
    assert caught[0].filename == __file__ and f"{finding.kind}: " in fit.summary()
    return finding


@pytest.mark.parametrize(
    ("kind", "remedy", "make"),
    [
        (
            "not_monotone",
            "direction=None",
            lambda g: (U, g.normal(expit(12 * U - 5) * (U < 0.9), 0.03)),
        ),
        ("not_monotone", "y rises", lambda g: (U, g.normal(-np.sin(2.4 * U), 0.05))),
        ("dependent_errors", "interpolate", lambda g: (U, g.exponential(size=150).cumsum())),
        ("dependent_errors", "too narrow", lambda g: (np.sort(g.normal(size=150)), U)),
        (
            "dependent_errors",
            "serial",
            lambda g: (
                np.arange(600),
                np.arange(600) / 10 + lfilter([1], [1, -0.7], g.normal(size=600)),
            ),
        ),
        ("counts", "family='binomial'", lambda g: (U, g.random(150) < U / 2)),
        ("counts", "family='binomial'", lambda g: (U[:6], np.arange(6) > 2)),
        ("counts", "trials", lambda g: (U[:6], np.array([0, 2, 7, 13, 19, 20]) / 20)),
        ("counts", "family='poisson'", lambda g: (U, g.poisson(1 + 9 * U))),
        ("crowded_x", "log_x=True", lambda g: dilution_series(g, 9, 3, 1, 3)[0][:2]),
        ("crowded_x", "logit", lambda g: (expit(10 * (z := g.normal(0, 2, 400))), g.normal(z, 1))),
    ],
)
def test_each_fault_is_named_with_its_remedy(kind, remedy, make):
    finding = only_finding(*make(np.random.default_rng(0)))
    assert finding.kind == kind and remedy in finding.message


def test_a_hook_says_where_it_turns():
    finding = only_finding(DOSES, np.random.default_rng(0).normal(HOOK, 157), log_x=True)
    assert "near x=32" in finding.message and "near x=128" in finding.message
    assert finding.rows == (12, 13, 14, 15)


@pytest.mark.parametrize("n", [12, 150, 30_000])
@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_a_mistyped_value_is_found_in_the_callers_order(n, place):
    rng = np.random.default_rng(n)
    x, weights = rng.permutation(n), np.ones(n)
    y, row = rng.normal(2 + x / n, 0.05), np.argmax(x == int(place * (n - 1)))
    y[row] *= 100
    weights[np.argmax(x == 3)] = 0
    finding = only_finding(x, y, weights)
    assert (finding.kind, finding.rows) == ("outlier", (row,))


def test_dates_are_quoted_as_dates():
    y = np.random.default_rng(0).normal(U + (np.arange(150) == 40), 0.01)
    assert "x=2024-02-10 " in only_finding(np.datetime64("2024-01-01") + np.arange(150), y).message


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_clean_data_seldom_have_a_finding():
    fits = [
        MonotoneSpline().fit(*simulate(c, n, s, n)[:2]) for c, s in SETTINGS for n in (20, 99, 400)
    ]
    with warnings.catch_warnings(action="ignore"):
        for rng in rngs(8):
            for name, design in DESIGNS.items():
                fits.append(MonotoneSpline(log_x=design.log_x).fit(*experiment(rng, name, 24)[:2]))
    assert np.mean([bool(fit.diagnostics_) for fit in fits]) <= 0.05


@pytest.mark.parametrize("truth", [np.exp, np.sqrt, lambda u: expit(20 * u - 9), lambda u: 3 * u])
def test_values_of_a_formula_have_none(truth):
    assert kinds(MonotoneSpline().fit(U, truth(U))) == []


def test_the_diagnostic_plot_shows_residuals_within_the_noise():
    x, y, *_ = experiment(np.random.default_rng(0), "fans out", 200)
    fit = MonotoneSpline().fit(x, y)
    noise, residuals = fit.plot_diagnostics().collections
    assert np.allclose(residuals.get_offsets()[:, 1], y - fit.predict(x))
    assert noise.get_paths()[0].vertices[:, 1].max() == pytest.approx(
        2 * fit.noise_sd(x).max(), 0.01
    )


@pytest.mark.parametrize("row", range(8))
def test_a_mistyped_well_is_found_among_eight_single_ones(row):
    doses = 3.0 ** np.arange(8)
    y = np.random.default_rng(0).normal(100 / (1 + doses / 50), 3)
    y[row] *= 100
    assert only_finding(doses, y, log_x=True).rows == (row,)


@pytest.mark.parametrize("within", [0, 0.02])
def test_replicates_that_share_an_error_are_dependent(within):
    rng, x = np.random.default_rng(0), np.repeat(np.arange(20), 3)
    y = x + np.repeat(rng.normal(0, 0.8, 20), 3) + rng.normal(0, within, 60)
    assert "cluster=" in only_finding(x, y).message


def test_known_errors_show_a_hook_in_single_wells():
    with pytest.warns(FitWarning, match="y falls") as caught:
        MonotoneSpline().fit(np.arange(8), HOOK[::2], sd=150)
    assert len(caught) == 1


def test_tiny_units_are_not_taken_for_outcomes():
    assert kinds(MonotoneSpline().fit(U, 1e-12 * np.random.default_rng(0).normal(1 + U, 0.1))) == []

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mcsgen import FitWarning, MonotoneGAM
from mcsgen.simulation.additive import SHAPES, simulate, true_terms
from tests.helpers import holds, rngs


def test_bands_cover_the_sum_and_each_term():
    held = []
    for rng in rngs(20):
        columns, y = simulate(rng, 300, 0.5)
        gam, truth = MonotoneGAM(SHAPES).fit(columns, y), true_terms(columns)
        bands = [gam.confidence_band(columns, n_boot=200, random_state=rng)]
        bands += [
            gam.term_band(j, x, n_boot=200, random_state=rng) for j, x in enumerate(columns.T)
        ]
        held.append([*map(holds, bands, [truth.sum(axis=1), *(truth - truth.mean(axis=0)).T])])
    coverage = np.mean(held, axis=(0, 2))
    assert 0.93 < coverage[0] < 0.985 and coverage.min() > 0.9


def test_lines_have_students_interval_and_a_term_does_not_pinch():
    rng = np.random.default_rng(0)
    columns, y = rng.normal(size=(14, 2)), rng.normal(size=14)
    gam, design = MonotoneGAM(["linear"] * 2).fit(columns, y), np.c_[np.ones(14), columns]
    reach = stats.t.ppf(0.975, 11) * np.sqrt(np.linalg.lstsq(design, y)[1] / 11)
    band = gam.confidence_band(columns, n_boot=20_000, random_state=0)
    leverages = np.diag(design @ np.linalg.pinv(design))
    assert_allclose(band.upper - band.lower, 2 * reach * np.sqrt(leverages), rtol=0.04)
    centre = gam.term_band(0, columns[:, 0].mean(), n_boot=20_000, random_state=0)
    assert_allclose(centre.upper - centre.lower, 2 * reach / np.sqrt(14), rtol=0.04)


def test_the_band_is_wider_where_the_noise_is_larger():
    rng = np.random.default_rng(1)
    x, site = rng.uniform(size=1000), np.arange(1000) % 2
    y = x + np.where(site, 1, 0.2) * rng.normal(size=1000)
    gam = MonotoneGAM(["linear", "category"]).fit(np.c_[x, site], y)
    band = gam.confidence_band([[0.5, 0], [0.5, 1]], random_state=0)
    quiet, loud = band.upper - band.lower
    assert loud > 2.5 * quiet and loud == pytest.approx(3.92 / np.sqrt(500), rel=0.15)


def test_an_unsure_direction_is_said_and_does_not_narrow_the_band():
    rng = np.random.default_rng(2)
    columns = rng.uniform(size=(200, 2))
    y = columns[:, 0] + 0.3 * rng.normal(size=200)
    gam = MonotoneGAM().fit(columns, y)
    assert ["unsure" in line for line in gam.summary().splitlines()[-2:]] == [False, True]
    told = MonotoneGAM(list(gam.terms_.values())).fit(columns, y)
    wide, narrow = (each.term_band(1, random_state=0) for each in (gam, told))
    assert (wide.upper - wide.lower).mean() > 1.2 * (narrow.upper - narrow.lower).mean()


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_a_level_without_events_is_finite_and_leaves_other_terms_sharp():
    rng = np.random.default_rng(3)
    dose, site = np.tile(np.arange(6), 6), np.repeat([0, 1], 18)
    y = site * rng.binomial(20, (1 + dose) / 8) / 20
    gam = MonotoneGAM(["increasing", "category"], "binomial").fit(np.c_[dose, site], y, 20)
    band, term = gam.confidence_band([[5, 0]], random_state=0), gam.term_band(0, random_state=0)
    assert band.lower[0] == 0 and band.fit[0] < 0.01 < band.upper[0] < 0.2
    assert np.median(term.upper - term.lower) < 1 and "separated" in gam.summary()


def test_overdispersed_counts_get_a_wider_band():
    rng, widths = np.random.default_rng(4), []
    columns = rng.uniform(size=(200, 2))
    mean = np.exp(2 + columns[:, 0] - columns[:, 1])
    for rates in (mean, mean * rng.gamma(3, 1 / 3, 200)):
        gam = MonotoneGAM(family="poisson").fit(columns, rng.poisson(rates))
        band = gam.confidence_band(columns, n_boot=300, random_state=0)
        widths.append((band.upper - band.lower).mean())
        assert ("dispersed" in gam.summary()) == (rates is not mean)
    assert widths[1] > 1.5 * widths[0]


def test_a_limit_does_not_depend_on_the_other_rows_and_far_rows_warn(noisy):
    frame, terms, y = noisy
    gam = MonotoneGAM(terms).fit(frame, y)
    whole, part = (gam.confidence_band(r, n_boot=200, random_state=1) for r in (frame, frame[:3]))
    assert_array_equal(whole.lower[:3], part.lower)
    assert gam.confidence_band(frame[:0], n_boot=200).lower.shape == (0,)
    with pytest.warns(FitWarning, match="'age' was fitted from .* such as 150"):
        far = gam.confidence_band(frame[:1].assign(age=150), n_boot=200, random_state=1)
    assert far.upper > gam.predict(frame[:1].assign(age=80))  # it may level off at once

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from mcsgen import BareSpline, MonotoneSpline, PosteriorSpline, compare
from tests.helpers import holds, rngs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DOSE = np.repeat(10 ** np.arange(0, 4.1, 0.5), 3)


def viability(dose, ic50):
    return 100 / (1 + dose / ic50)


def fitted(rng, ic50=100, dose=DOSE, model=BareSpline, **options):
    y = viability(dose, ic50) + rng.normal(0, 3, len(dose))
    return model(log_x=True, **options).fit(dose, y)


def test_the_test_holds_its_size_and_finds_a_small_shift():
    p = np.array(
        [
            [compare(a, fitted(rng, ic50)).p_value for ic50 in (100, 130)]
            for rng in rngs(100)
            for a in [fitted(rng)]
        ]
    )
    equal, shifted = (p < 0.05).mean(axis=0)
    assert equal <= 0.08 and shifted >= 0.85 and 0.3 < np.median(p[:, 0]) < 0.7


def test_the_ratio_and_the_band_cover():
    held = []
    for rng in rngs(60):
        both = compare(fitted(rng), fitted(rng, 200), n_boot=400, random_state=rng)
        (_, lower, upper), band = both.dose_ratio(y=50), both.difference_band()
        truth = viability(band.x, 200) - viability(band.x, 100)
        held.append([lower < 2 < upper, holds(band, truth).mean(), upper / lower])
    ratio, band, width = np.mean(held, axis=0)
    assert ratio >= 0.9 and band >= 0.93 and width < 1.45


def test_at_two_values_of_x_the_difference_is_about_welchs():
    rng, x = np.random.default_rng(0), np.repeat([0.0, 1.0], 200)
    a, b = (10 * x + shift + rng.normal(0, 1, 400) for shift in (0, 0.5))
    band = compare(BareSpline().fit(x, a), BareSpline().fit(x, b), random_state=0).difference_band(
        [1]
    )
    welch = stats.ttest_ind(b[200:], a[200:], equal_var=False).confidence_interval()
    assert_allclose([band.lower[0], band.upper[0]], welch, atol=0.04)


def test_swapping_the_curves_turns_the_answers_over():
    rng = np.random.default_rng(1)
    a, b = fitted(rng), fitted(rng, 120)
    one, other = compare(a, b, random_state=0), compare(b, a, random_state=0)
    assert_allclose(one.dose_ratio(50), 1 / np.array(other.dose_ratio(50))[[0, 2, 1]], rtol=0.02)
    assert_allclose(one.dose_ratio(50)[0], b.effective_dose(50) / a.effective_dose(50))
    assert_allclose(one.p_value, other.p_value, rtol=1e-3)


@pytest.mark.parametrize("unit", [1, np.timedelta64(1, "D"), np.datetime64("2024-01-01")])
def test_off_the_log_scale_doses_are_subtracted(unit):
    rng, t = np.random.default_rng(2), np.arange(40)
    x = unit + t if isinstance(unit, np.datetime64) else unit * t
    fits = (BareSpline().fit(x, np.tanh((t - at) / 4) + rng.normal(0, 0.02, 40)) for at in (18, 23))
    both = compare(*fits, random_state=0)
    found = np.array(both.dose_ratio(50)) / (1 if isinstance(unit, int) else np.timedelta64(1, "D"))
    assert 4.5 < found[1] < found[0] < found[2] < 5.5 and "b - a = " in both.summary()
    both.plot(Figure().subplots()), both.plot_difference(Figure().subplots(), simultaneous=True)


def test_a_level_that_one_curve_never_reaches_bounds_the_ratio():
    rng = np.random.default_rng(3)
    ratio, lower, upper = compare(fitted(rng), fitted(rng, 30_000)).dose_ratio(y=50)
    assert np.isnan(ratio) and 50 < lower < 300 and upper == np.inf


def test_plates_are_compared_by_their_mean_curves():
    plate, dose, p = np.arange(3).repeat(27), np.tile(DOSE, 3), []
    for rng in rngs(8):
        ys = [viability(dose, 100 * 10 ** rng.normal(0, 0.2, 3)[plate]) for _ in "ab"]
        ys = [y + rng.normal(0, 3, 81) for y in ys]
        pairs = [
            [BareSpline(log_x=True).fit(dose, y, cluster=c) for y in ys] for c in (None, plate)
        ]
        p.append([compare(*fits, n_boot=400, random_state=0).p_value for fits in pairs])
    plain, clustered = (np.array(p) < 0.05).sum(axis=0)
    assert plain >= 3 and clustered <= 1


@pytest.mark.parametrize(
    "options",
    [{"model": PosteriorSpline}, {"loss": "robust"}, {"quantile": 0.5}, {"lam": "gcv"}],
    ids=str,
)
def test_other_kinds_of_fit_with_their_own_zero_doses(options):
    rng = np.random.default_rng(4)
    a, b = (fitted(rng, k, np.append([0, 0], DOSE * k / 100), **options) for k in (100, 300))
    both = compare(a, b, n_boot=400, random_state=0)
    assert both.p_value < 0.01 and both.dose_ratio()[1] < 3 < both.dose_ratio()[2] < 5
    assert both.difference_band().x[0] == 0


def test_what_cannot_be_compared_says_why():
    rng = np.random.default_rng(5)
    a = fitted(rng)
    for other, message in (
        (BareSpline().fit(DOSE, -DOSE), "different scales"),
        (fitted(rng, 1e8, DOSE * 1e6), "share no range"),
        (DOSE, "two fitted curves"),
        (MonotoneSpline(), "not fitted"),
    ):
        with pytest.raises(ValueError, match=message):
            compare(a, other)
    with pytest.warns(UserWarning, match="same rows"):
        compare(a, a)


def test_a_notebook_gets_the_summary_as_text_and_the_plot():
    rng = np.random.default_rng(6)
    fit = fitted(rng, model=MonotoneSpline).set_labels("<dose>", "y")
    for shown in (fit, compare(fit, fitted(rng))):
        page = shown._repr_mimebundle_()["text/html"]
        assert "&lt;dose&gt;" in page and "image/png" in page
    assert "image/png" not in MonotoneSpline()._repr_html_()
    assert not hasattr(BareSpline(), "_repr_html_")

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

from mcsgen import MonotoneSpline
from mcsgen.simulation.dependent import plates, series, subjects
from tests.helpers import holds, kinds, mcsgen, rngs

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")


@pytest.fixture
def three():
    return plates(np.random.default_rng(0), 3, "all three")


def test_on_one_design_the_band_is_students_on_the_clusters_own_means():
    x, y, plate, _ = plates(np.random.default_rng(1), 5, "offset")
    means = y.reshape(5, 3, 9).mean(axis=1)
    band = MonotoneSpline().fit(x, y, cluster=plate).confidence_band(x[:9], n_boot=8000)
    assert_allclose(band.fit, means.mean(axis=0), atol=1.5)
    student = np.ptp(stats.t.interval(0.95, 4, scale=stats.sem(means)), axis=0)
    assert np.mean(band.upper - band.lower) == pytest.approx(student.mean(), rel=0.12)


def test_three_plates_cover_their_ic50_and_a_plain_fit_says_that_it_does_not():
    held, told = [], []
    for rng in rngs(30):
        x, y, plate, truth = plates(rng, 3, "shift")
        fit = MonotoneSpline().fit(x, y, cluster=plate)
        held.append(np.prod(truth(np.array(fit.inverse_interval(50, n_boot=400))) - 50) < 0)
        told.append(any("cluster=" in f.message for f in MonotoneSpline().fit(x, y).diagnostics_))
        assert "dependent_errors" not in kinds(fit)
    assert np.mean(held) >= 0.9 and np.mean(told) > 0.3


def test_equal_plates_cost_little_and_are_not_called_clusters():
    ratios = []
    for rng in rngs(10):
        x, y, plate, _ = plates(rng, 8, "equal")
        fits = [MonotoneSpline().fit(x, y, cluster=each) for each in (None, plate)]
        plain, ours = (fit.confidence_band(n_boot=400) for fit in fits)
        ratios.append(np.mean(ours.upper - ours.lower) / np.mean(plain.upper - plain.lower))
        assert not kinds(fits[0]) and not kinds(
            MonotoneSpline().fit(x[at := np.lexsort((y, x))], y[at])
        )
    assert np.mean(ratios) < 1.4


def test_a_prediction_band_is_for_a_new_subject():
    rng = np.random.default_rng(2)
    (x, y, subject, _), new = subjects(rng, 60), subjects(rng, 400)
    band = MonotoneSpline().fit(x, y, cluster=subject).prediction_band(new.x)
    assert 0.92 < holds(band, new.y).mean() < 0.985


def test_subjects_seen_at_different_ages_give_the_trend_within_them():
    rng, subject = np.random.default_rng(3), np.arange(30).repeat(6)
    x = subject / 10 + rng.random(180)
    y = x - subject / 5 + rng.normal(0, 0.05, 180)
    fit = MonotoneSpline().fit(x, y, cluster=subject)
    assert (MonotoneSpline().fit(x, y).direction_, fit.direction_) == ("decreasing", "increasing")


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_family_gets_the_mean_of_its_clusters_and_their_spread(family):
    rng, x, subject = np.random.default_rng(4), np.tile(np.arange(6), 12), np.arange(12).repeat(6)
    chance = 1 / (1 + np.exp(2 - 0.7 * x + rng.normal(size=12)[subject]))
    y = rng.binomial(200, chance) / 200 if family == "binomial" else rng.poisson(300 * chance)
    fit = MonotoneSpline(family=family).fit(
        x, y, 200 if family == "binomial" else 1, cluster=subject
    )
    band, rows = fit.confidence_band(x[:6]), y.reshape(12, 6)
    assert_allclose(band.fit, rows.mean(axis=0), rtol=0.08)
    assert np.mean((band.upper - band.lower) / stats.sem(rows)) == pytest.approx(4.4, rel=0.25)
    assert holds(fit.prediction_band(x), y).mean() > 0.9


def test_serial_errors_around_a_line_agree_with_statsmodels():
    x, y = series(np.random.default_rng(5), 3000, 0.7, "line")
    peer = sm.GLSAR(y, sm.add_constant(x), rho=1)
    line, fit = peer.iterative_fit(), MonotoneSpline(noise="serial").fit(x, y)
    assert fit.noise_.kind == "serial"
    assert fit.noise_.correlation == pytest.approx(peer.rho[0], abs=0.015)
    assert np.abs(fit.predict(x) - line.fittedvalues).mean() < 0.003
    spread = line.t_test([1, 0.5]).sd.item()
    assert fit.draws(x[::10]).mean(axis=1).std() == pytest.approx(spread, rel=0.12)


@pytest.mark.parametrize("spacing", ["even", "uneven"])
def test_a_series_is_smooth_and_covered_and_the_finding_names_the_remedy(spacing):
    found = []
    for rng in rngs(5):
        x, y = series(rng, 200, 0.8, "root", spacing)
        plain, fit = MonotoneSpline().fit(x, y), MonotoneSpline(noise="serial").fit(x, y)
        told = any("noise='serial'" in each.message for each in plain.diagnostics_)
        found.append([holds(fit.confidence_band(x, n_boot=400), x**0.5).mean(), fit.df_, told])
        assert not kinds(fit)
    covered, df, told = np.mean(found, axis=0)
    assert covered > 0.9 and df < 7 and told > 0.5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise": "serial"},
        {"lam": 1e-3},
        {"loss": "robust"},
        {"family": "poisson"},
        {"family": "poisson", "noise": "serial"},
        {"bounds": (5, 90), "pins": {0.0: 50.0}},
    ],
)
def test_files_and_pickles_give_the_same_band(three, tmp_path, options):
    cluster = None if "noise" in options else three.cluster.astype(str)
    fit = MonotoneSpline(**options).fit(three.x, np.abs(np.rint(three.y)), cluster=cluster)
    fit.save(tmp_path / "fit.json")
    band = fit.confidence_band(n_boot=200, random_state=0).to_frame()
    for other in (MonotoneSpline.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert other.summary() == fit.summary()
        assert_allclose(
            other.confidence_band(n_boot=200, random_state=0).to_frame(), band, atol=1e-4
        )


@pytest.mark.parametrize("noise", ["auto", "serial"])
def test_lam_and_noise_give_the_fit_again(three, noise):
    cluster = three.cluster if noise == "auto" else None
    fit = MonotoneSpline(noise=noise).fit(three.x, three.y, cluster=cluster)
    again = MonotoneSpline(fit.lam_, noise=fit.noise_).fit(three.x, three.y, cluster=cluster)
    assert_allclose(again.predict(three.x), fit.predict(three.x), atol=1e-6)


def test_small_uneven_clusters_always_get_a_sound_band():
    widths = []
    for rng in rngs(40):
        n = rng.integers(6, 40)
        x, cluster = (
            rng.lognormal(size=n).round(rng.integers(3)),
            rng.integers(rng.integers(2, 6), size=n),
        )
        x[:2], cluster[:3] = (0, 5), (0, 1, 1)
        y = (
            np.tanh(x) + rng.normal(size=6)[cluster] + rng.exponential(0.2) * rng.normal(size=n)
        ).round(2)
        serial = rng.random() < 0.2
        fit = MonotoneSpline(noise="serial" if serial else "auto")
        band = fit.fit(x, y, cluster=None if serial else cluster).confidence_band(x, n_boot=100)
        widths.append(np.mean(band.upper - band.lower) / np.ptp(y))
        assert y.min() - np.ptp(y) < band.fit.min() and band.fit.max() < y.max() + np.ptp(y)
    assert np.median(widths) < 3 and 0 < min(widths) < max(widths) < 200  # two clusters say little


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({}, lambda c: c[1:], "a label for each of 81 rows"),
        ({}, lambda c: 0 * c, "one label for all"),
        ({}, lambda c: np.arange(81), "a label of its own"),
        ({}, lambda c: pd.Series(c, dtype="Int64").where(c > 0), "27 missing"),
        ({"quantile": 0.5}, np.array, "takes no quantile"),
        ({"noise": "serial"}, np.array, "leave out noise='serial'"),
    ],
)
def test_bad_clusters_name_the_cause(three, options, change, message):
    with pytest.raises(ValueError, match=message):
        MonotoneSpline(**options).fit(three.x, three.y, cluster=change(three.cluster))


def test_resampling_rows_is_refused_and_the_plot_joins_each_cluster(three):
    fit = MonotoneSpline().fit(three.x, three.y, cluster=three.cluster)
    for named in ({"resample": "wild"}, {"interval": "percentile"}):
        with pytest.raises(ValueError, match="takes the rows as independent"):
            fit.confidence_band(**named)
    lines = [line for line in fit.plot().get_lines() if len(line.get_ydata()) == 9]
    assert_allclose([line.get_ydata() for line in lines], three.y.reshape(3, 3, 9).mean(axis=1))
    pyplot.close("all")


def test_the_flags_agree_with_the_library(three, tmp_path):
    table = pd.DataFrame({"x": three.x, "y": three.y, "plate": three.cluster})
    pd.concat([table.assign(drug="a"), table.assign(drug="b")]).to_csv(
        tmp_path / "t.csv", index=False
    )
    for flags, options, cluster in (
        ("--cluster plate", {}, table.plate),
        ("--noise serial", {"noise": "serial"}, None),
    ):
        line = f"fit {tmp_path / 't.csv'} --x x --y y --group drug {flags} --out - --n-boot 200"
        found = pd.read_csv(io.StringIO(mcsgen(line).stdout)).query("drug == 'b'")
        fit = MonotoneSpline(**options).fit(table.x, table.y, cluster=cluster)
        assert_allclose(
            found.upper, fit.confidence_band(n_boot=200, random_state=0).upper, atol=1e-4
        )

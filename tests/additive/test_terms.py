import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression
from scipy.special import expit

from mcsgen import MonotoneGAM, MonotoneSpline
from tests.helpers import holds, kinds, mcsgen, rngs

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")


@pytest.fixture
def visits():
    rng, n = np.random.default_rng(0), 240
    frame = pd.DataFrame(
        {"x": rng.random(n), "subject": rng.integers(25, size=n), "rater": rng.integers(8, size=n)}
    )
    frame["age"] = rng.normal(size=25)[frame.subject]
    offsets = rng.normal(size=25)[frame.subject] + 0.6 * rng.normal(size=8)[frame.rater]
    return frame.assign(y=2 * frame.x + frame.age + offsets + 0.5 * rng.normal(size=n))


def test_a_random_term_is_statsmodels_mixed_model(visits):
    peer = smf.mixedlm("y ~ x + age", visits, groups="subject").fit()
    gam = MonotoneGAM({"x": "linear", "age": "linear", "subject": "random"}).fit(visits, visits.y)
    assert_allclose(gam.predict(visits), peer.fittedvalues, atol=2e-3)
    assert_allclose(gam.predict(visits.assign(subject="new")), peer.predict(visits), atol=2e-3)
    assert gam.sigma_**2 == pytest.approx(peer.scale, rel=0.005)
    assert gam.level_sd_["subject"] ** 2 == pytest.approx(peer.cov_re.iloc[0, 0], rel=0.01)
    line = next(line for line in gam.summary().splitlines() if line.startswith("  age"))
    low, high = map(float, line.split("(")[1].rstrip(")").split(" to "))
    assert high - low == pytest.approx(2 * 2.07 * peer.bse["age"], rel=0.08)


def test_crossed_random_terms_are_statsmodels_too(visits):
    parts = {name: f"0 + C({name})" for name in ("rater", "subject")}
    peer = smf.mixedlm(
        "y ~ x", visits.assign(all=1), groups="all", vc_formula=parts, re_formula="0"
    ).fit()
    gam = MonotoneGAM({"x": "linear", "rater": "random", "subject": "random"}).fit(visits, visits.y)
    assert_allclose([gam.level_sd_[name] ** 2 for name in parts], peer.vcomp, rtol=0.03)
    assert_allclose(gam.predict(visits), peer.fittedvalues, atol=0.01)


def test_a_prediction_band_is_wider_at_an_unseen_level(visits):
    gam = MonotoneGAM({"x": "auto", "subject": "random"}).fit(visits, visits.y)
    seen, new = (gam.prediction_band(X, n_boot=200) for X in (visits, visits.assign(subject=-1)))
    assert holds(seen, visits.y).mean() > 0.94 and holds(new, visits.y).mean() > 0.93
    assert np.mean(new.upper - new.lower) > 1.5 * np.mean(seen.upper - seen.lower)


def test_few_outcomes_of_many_subjects_need_a_random_term():
    rises = []
    for rng in rngs(6):
        rows = np.c_[rng.random(400), np.arange(100).repeat(4)]
        y = rng.random(400) < expit(3 * rows[:, 0] - 1.5 + 1.2 * rng.normal(size=100).repeat(4))
        gam = MonotoneGAM(["linear", "random"], "binomial").fit(rows, y)
        rises.append(np.ptp(gam.term_band(0, [0, 1], n_boot=40).fit))
        assert not kinds(gam)
    assert np.mean(rises) == pytest.approx(3, rel=0.15)
    assert "sparse_levels" in kinds(MonotoneGAM(["linear", "category"], "binomial").fit(rows, y))


def test_a_steep_term_is_fitted_as_one_curve_is():
    found, near = [], np.linspace(0.46, 0.54, 20)
    for rng in rngs(5):
        rows = np.c_[rng.random(500), rng.integers(3, size=500)]
        y = (truth := expit(120 * (rows[:, 0] - 0.5))) + 0.05 * rng.normal(size=500)
        gam = MonotoneGAM(["increasing", "category"]).fit(rows, y)
        fits = gam.predict(rows), MonotoneSpline().fit(rows[:, 0], y).predict(rows[:, 0])
        band = gam.confidence_band(np.c_[near, 0 * near], n_boot=200)
        found.append([*np.std(fits - truth, axis=1), holds(band, expit(120 * (near - 0.5))).mean()])
    ours, one, covered = np.mean(found, axis=0)
    assert ours < 1.3 * one and covered > 0.88


@pytest.mark.parametrize("far", [1e4, 1e6, -1e8])
def test_one_far_x_leaves_the_other_rows_their_curve(far):
    for rng in rngs(3):
        rows = rng.random((300, 2))
        rows[0, 0] = far
        curve, noise = rows[:, 0].clip(0, 1) ** 2, 0.1 * rng.normal(size=300)
        gam = MonotoneGAM(["increasing"] * 2).fit(rows, curve + rows[:, 1] + noise)
        assert np.std(gam.predict(rows) - curve - rows[:, 1]) < 0.04
        assert (
            np.std(MonotoneSpline().fit(rows[:, 0], curve + noise).predict(rows[:, 0]) - curve)
            < 0.04
        )


def test_noise_that_varies_is_found_and_shapes_the_prediction_band():
    rng = np.random.default_rng(1)
    rows = rng.random((1200, 2))
    y = rows.sum(axis=1) + (sd := 0.05 + 0.3 * rows[:, 1]) * rng.normal(size=1200)
    gam = MonotoneGAM().fit(rows[:600], y[:600])
    assert "varying" in gam.summary() and np.abs(np.log(gam.noise_sd(rows) / sd)).mean() < 0.15
    held = holds(gam.prediction_band(rows[600:], n_boot=200), y[600:])
    assert all(0.91 < held[half].mean() < 0.99 for half in (sd[600:] < 0.2, sd[600:] > 0.2))
    assert len(gam.plot_diagnostics().collections[-1].get_offsets()) == 600
    pyplot.close("all")


@pytest.fixture
def coded():
    rng, n = np.random.default_rng(2), 400
    months, kind = rng.integers(60, size=n).astype(float), rng.choice(3, n, p=[0.6, 0.3, 0.1])
    grade = rng.integers(4, size=n)
    y = np.choose(kind, [1 - months / 30, -2, 0.5]) + np.array([0, 1, 0.8, 2])[grade]
    labels = pd.Categorical.from_codes(grade, ["low", "mid", "high", "top"], ordered=True)
    frame = pd.DataFrame({"months": np.choose(kind, [months, -7, np.nan]), "grade": labels})
    return frame.assign(y=y + 0.2 * rng.normal(size=n))


TERMS, SPECIAL = {"months": "decreasing", "grade": "increasing"}, {"months": [-7, np.nan]}


def test_special_values_get_levels_of_their_own(coded, tmp_path):
    with pytest.raises(ValueError, match=r"special=\{'months': \[np.nan\]\}"):
        MonotoneGAM(TERMS).fit(coded, coded.y)
    plain = MonotoneGAM(TERMS).fit(known := coded.dropna(), known.y)
    assert any("special={'months': [-7]}" in each.message for each in plain.diagnostics_)
    gam = MonotoneGAM(TERMS, special=SPECIAL).fit(coded, coded.y)
    band = gam.term_band("months", [0, 45, -7, np.nan], n_boot=200, random_state=0)
    assert_allclose(band.fit - band.fit[0], [0, -1.5, -3, -0.5], atol=0.15)
    assert_allclose(band.x, [0, 45, -7, np.nan])
    gam.save(tmp_path / "gam.json")
    for other in (MonotoneGAM.load(tmp_path / "gam.json"), pickle.loads(pickle.dumps(gam))):
        assert other.summary() == gam.summary() and "(missing)" in gam.summary()
        assert_allclose(other.predict(coded), gam.predict(coded))
    assert len(gam.plot(n_boot=40).axes[0].child_axes) == 1
    pyplot.close("all")


def test_ordered_levels_alone_are_the_isotonic_regression_of_their_means(coded):
    groups = coded.assign(y=coded.y - coded.grade.eq("high")).groupby("grade").y
    gam = MonotoneGAM(pd.Series({"grade": "increasing"})).fit(coded, groups.obj)
    expected = isotonic_regression(groups.mean(), weights=groups.size()).x
    assert list(gam.levels_["grade"]) == ["low", "mid", "high", "top"]
    assert_allclose(gam.predict({"grade": gam.levels_["grade"]}), expected, atol=0.02)
    assert "from 'mid' to 'high'" in gam.diagnostics_[-1].message


def test_the_flags_give_special_values_and_an_order(coded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coded.assign(months=coded.months.replace(-7, "never")).to_csv("t.csv", index=False)
    flags = "--term months:decreasing --term grade:increasing --special months=never,NA"
    assert "lacks 'top'" in mcsgen(f"fit t.csv --y y {flags} --levels grade=low,mid,high", 1).stderr
    mcsgen(
        f"fit t.csv --y y {flags} --levels grade=low,mid,high,top --save m.json "
        "--plot-diagnostics d.png"
    )
    mcsgen("predict m.json --data t.csv --prediction --n-boot 100 --out p.csv")
    expected = MonotoneGAM(TERMS, special=SPECIAL).fit(coded, coded.y).predict(coded)
    assert_allclose(pd.read_csv("p.csv").fit, expected, atol=1e-6)
    typed = mcsgen("predict m.json months=NA grade=low").stdout.split(",")[-1]
    assert float(typed) == pytest.approx(expected[coded.months.isna() & (coded.grade == "low")][0])


@pytest.mark.parametrize(
    ("fitted", "asked"),
    [
        (np.float32([0.1, 0.2]), [0.1, 0.2]),
        (np.array([0.1, 1 / 3]), np.float32([0.1, 1 / 3])),
        (np.array([False, True]), [0, 1]),
        (np.array([0, 1]), ["False", "TRUE"]),
        (
            np.array(["2024-01-01", "2024-02-01"], "M8[ns]"),
            ["2024-01-01", pd.Timestamp("2024-02-01")],
        ),
    ],
)
def test_levels_are_matched_by_value(fitted, asked):
    gam = MonotoneGAM({"level": "category"}).fit({"level": np.tile(fitted, 2)}, [1, 5, 1.2, 5.2])
    assert_allclose(gam.predict({"level": asked}), [1.1, 5.1])


@pytest.mark.parametrize(("rows", "exact"), [(3, 1.23), (1, 3.69)])
def test_a_level_without_events_gets_the_exact_limit(rows, exact):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"x": rng.random(200), "site": ["c"] * rows + [*"ab" * 100][rows:]})
    gam = MonotoneGAM(family="poisson").fit(frame, rng.poisson(4 * (frame.site != "c")))
    band = gam.confidence_band(frame[:rows])
    assert_allclose([band.lower, band.upper], [[0] * rows, [exact] * rows], rtol=0.15)
    assert any(each.kind == "empty_level" and "'c'" in each.message for each in gam.diagnostics_)


@pytest.mark.parametrize(
    ("spoil", "kind", "words"),
    [
        (lambda d, y: y + 4 * (d.a - 0.45) ** 2, "not_monotone", "'a'"),
        (lambda d, y: y.mask(d.index == 7, 500), "outlier", "y=500"),
        (lambda d, y: 1.0 * (y > 1), "counts", "binomial"),
        (
            lambda d, y: y + expit(12 * (d.a - 0.35 - 0.3 * (d.b > 0.5))),
            "not_additive",
            "'a' and 'b'",
        ),
        (lambda d, y: y + 0.3 * np.sin(150 * d.b), "dependent_errors", "'b'"),
    ],
)
def test_findings_name_their_column(spoil, kind, words):
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(rng.random((250, 2)), columns=["a", "b"])
    y, gam = frame.a + frame.b + 0.1 * rng.normal(size=250), MonotoneGAM(["increasing"] * 2)
    assert not kinds(gam.fit(frame, y))
    found = {each.kind: each.message for each in gam.fit(frame, spoil(frame, y)).diagnostics_}
    assert words in found[kind]


def test_one_term_is_unsure_of_noise_and_has_finite_limits_on_the_logit():
    x = (rng := np.random.default_rng(5)).random((300, 1))
    assert "direction unsure" in MonotoneGAM().fit(x, rng.normal(size=300)).summary()
    gam = MonotoneGAM(family="binomial").fit(x, rng.random(300) < expit(12 * x[:, 0] - 8))
    assert np.isfinite(gam.term_band(0, n_boot=200).to_frame()).all(axis=None)

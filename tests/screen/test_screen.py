import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

from mcsgen import FitWarning, MonotoneSpline, PosteriorSpline, check_monotone, load_generator
from mcsgen.generators.posterior.screen_design import PARTS
from mcsgen.simulation.screen import DOSES, simulated_screen
from mcsgen.training import ScreenData, ScreenGenerator
from mcsgen.training.screen import prior, scores
from tests.helpers import SAMPLES, holds, mcsgen, python, train

KEYS = "data.x=dose data.y=viability data.replicate=replicate data.log_x=true"
COLUMNS = {"x": "dose", "y": "viability", "group": "compound", "log_x": True}
NEW, TRUTH = simulated_screen(150, 2, seed=1)
ACTIVE = next(name for name, curve in TRUTH.items() if curve(DOSES[-1]) < 20)
ONE = NEW[NEW.compound == ACTIVE]


@pytest.fixture(autouse=True, scope="module")
def brief():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prior, "ROUNDS", 120)
        patch.setattr(scores, "TRIALS", {False: 15, True: 60})
        yield


def trained(folder, table, *more):
    table.to_csv(folder / "screen.csv", index=False)
    keys = ["experiment=screen", f"data.path='{folder / 'screen.csv'}'", *KEYS.split()]
    return train(folder / "run", *keys, "data.group=compound", *more)


def data_of(folder, table, **keys):
    table.to_csv(folder / "screen.csv", index=False)
    return ScreenData(folder / "screen.csv", **COLUMNS | keys)


def rows(band):
    return np.array([band.fit, band.lower, band.upper])


@pytest.fixture(scope="module")
def export():
    return SAMPLES / "screen-v1.safetensors"


@pytest.mark.filterwarnings("ignore:The generator (lost|did not)")
def test_it_learns_a_screen_better_than_the_zoo_and_its_band_covers(tmp_path):
    metrics = trained(tmp_path, simulated_screen(300).table, "trainer.max_steps=400")
    assert json.loads((tmp_path / "run" / "metrics.json").read_text()) == metrics
    assert metrics["baselines"].keys() == {"default", "posterior", "isotonic", "logistic"}
    assert (metrics["training_curves"], metrics["test_curves"]) == (225, 45)
    assert (
        metrics["rmse"] < metrics["baselines"]["default"]["rmse"] and "replicate" in metrics["task"]
    )
    found = []
    for generator in (tmp_path / "run", "posterior"):
        fits = PosteriorSpline(generator, log_x=True).fit_groups(
            NEW.dose, NEW.viability, NEW.compound
        )
        pairs = [(fit.confidence_band(DOSES), TRUTH[name](DOSES)) for name, fit in fits.items()]
        found.append(np.mean([[(band.fit - t) ** 2, holds(band, t)] for band, t in pairs], (0, 2)))
    assert found[0][0] < 0.9**2 * found[1][0] and 0.92 < found[0][1] < 0.985
    module = ScreenGenerator.load_from_checkpoint(tmp_path / "run/checkpoints/screen-best.ckpt")
    assert module.generator().design == load_generator(tmp_path / "run").design


def test_too_few_curves_are_said_to_be_and_a_run_resumes_only_on_its_own_rows(tmp_path):
    table = simulated_screen(14, 1).table
    with pytest.warns(UserWarning, match="did not .*beat.*11 curves to learn from"):
        first = trained(tmp_path, table, "trainer.max_steps=2")
        assert trained(tmp_path, table, "trainer.max_steps=2")["rmse"] == first["rmse"]
    assert first["lost_to"] and "hidden wells" in first["task"]
    with pytest.raises(ValueError, match="the table's rows differ"):
        trained(tmp_path, table.assign(viability=table.viability + 1), "trainer.max_steps=2")


@pytest.mark.parametrize(("replicates", "shared"), [(3, 0.4), (1, 0.12)])
def test_the_prior_takes_the_noise_out_of_the_curves(tmp_path, replicates, shared):
    rng, dose = np.random.default_rng(0), np.geomspace(1, 1000, 8)
    truth = 100 / (1 + 10 ** rng.normal(1.5, 0.3, (200, 1, 1)) / dose)
    y = truth + 4 * shared**0.5 * rng.standard_normal((200, replicates, 1))
    y += 4 * (1 - shared) ** 0.5 * rng.standard_normal((200, replicates, 8))
    index = pd.MultiIndex.from_product(
        (range(200), range(replicates), dose), names=("compound", "replicate", "dose")
    )
    data = data_of(tmp_path, pd.Series(y.ravel(), index, name="viability").reset_index())
    curves = data.design.restore(data.prior.curves[:, ::PARTS])
    assert data.design.direction == "increasing"
    assert_allclose(data.design.scale * data.prior.noise.mean(), 4, rtol=0.12)
    assert_allclose(data.prior.shared, shared, atol=0.08)
    assert_allclose(*(np.quantile(a, [0.2, 0.8], axis=0) for a in (curves, truth[:, 0])), atol=3.5)


def test_whole_lines_are_held_out_and_no_batch_holds_their_readings(tmp_path):
    table = simulated_screen(40).table
    number = table.compound.str[1:].astype(int)
    table = table.assign(line=number % 5, drug=number // 5)
    data = data_of(tmp_path, table, group=["line", "drug"], hold_out="line", replicate="replicate")
    lines = [{data.names[at].split(",")[0] for at in part} for part in data.parts]
    assert sorted(map(len, lines)) == [1, 1, 3] and len(set.union(*lines)) == 5
    data.wells[np.concatenate(data.parts[:2])] = 1e9
    batch = data.draw("screen", torch.device("cpu"), torch.Generator().manual_seed(0))
    assert batch.means.abs().max() < 20 > batch.others.abs().max()
    seen, real = batch.say > 0, batch.means[len(batch.truth) :]
    assert seen.any() and (real != batch.others)[seen].float().mean() > 0.95
    assert all(part.is_meta for part in data.draw("screen", torch.device("meta"), None))


def test_rounded_doses_further_controls_stray_rows_and_a_rising_curve_are_ordinary(tmp_path):
    table = simulated_screen(30).table
    rounded = table.dose.where(table.compound > "C0010", table.dose.round(1))
    controls = pd.concat([table[table.dose == 0]] * 3)
    table = pd.concat([table.assign(dose=rounded), controls, table[:2].assign(dose=777)])
    table = pd.concat([table, ONE.assign(compound="rises", viability=200 - ONE.viability)])
    design = data_of(tmp_path, table.sample(frac=1, random_state=0), replicate="replicate").design
    assert design.doses == DOSES.tolist() and design.replicates == [8] + [2] * 9
    assert (design.curves, design.direction) == (30, "decreasing")


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda t: t[t.compound < "C0005"], {}, "4 curve.*needs 10"),
        (lambda t: t.assign(dose=t.dose * t.compound.str[1:].astype(int) ** 0.7), {}, "share"),
        (lambda t: t, {"group": None}, "data.group must name"),
        (lambda t: t, {"group": "drug"}, "data.group"),
        (lambda t: t, {"hold_out": "replicate"}, "some of data.group's"),
        (lambda t: t, {"test": 0.9}, "up to 0.4"),
        (lambda t: t.assign(viability=1.5), {}, "same in every row"),
    ],
)
def test_a_table_that_is_no_screen_is_refused_with_the_key(tmp_path, change, keys, message):
    with pytest.raises(ValueError, match=message):
        data_of(tmp_path, change(simulated_screen(20).table), **keys)


def test_a_stored_export_gives_its_stored_band_as_its_network_does(export):
    stored, generator = json.loads((SAMPLES / "screen-v1.json").read_text()), load_generator(export)
    for source in (export, pickle.loads(pickle.dumps(generator))):
        fit = PosteriorSpline(source, log_x=True).fit(stored["x"], stored["y"])
        assert_allclose(rows(fit.confidence_band(DOSES)), stored["band"], atol=1e-4)
    found = generator.design.dose_means(
        np.zeros(3, int), np.array([0, 4, 9]), np.array([99, 80, 7]), 1
    )
    by_torch = generator.network(*(torch.tensor(part, dtype=torch.float32) for part in found))
    for ours, theirs in zip(generator.answer(found), by_torch, strict=True):
        assert_allclose(ours, theirs.detach(), atol=1e-4)
    assert "decreasing curves at 10 doses from 0 to 10000" in fit.summary()


def test_a_batch_gives_what_single_fits_give_in_python_and_at_the_command_line(export, tmp_path):
    table = NEW[NEW.compound < "C0013"].assign(line="a")
    table = table[(table.compound != "C0002") | (table.dose > 2)]
    model = PosteriorSpline(export, log_x=True)
    fits = model.fit_groups(table.dose, table.viability, table[["line", "compound"]])
    table.to_csv(tmp_path / "new.csv", index=False)
    flags = (
        "--x dose --y viability --log-x --group line --group compound --effective-dose 50 --json"
    )
    printed = json.loads(mcsgen(f"fit {tmp_path}/new.csv {flags} --generator {export}").stdout)
    with warnings.catch_warnings(action="ignore"):
        for name, part in table.groupby("compound"):
            alone, fit = model.fit(part.dose, part.viability), fits["a", name]
            assert_allclose(rows(fit.confidence_band()), rows(alone.confidence_band()), atol=1e-9)
            assert fit.fallback_ is None and fit.diagnostics_ == alone.diagnostics_
            assert check_monotone(fit.spline_.t[3:-3], fit.coef_, "decreasing").sufficient
            (upper,) = printed["groups"][f"a, {name}"]["effective_doses"]["upper"]
            assert_allclose(np.nan if upper is None else upper, alone.effective_dose_interval()[1])
    assert 0 < sum(bool(fit.diagnostics_) for fit in fits.values()) < 12


@pytest.mark.parametrize(
    ("x", "y", "options", "why"),
    [
        (2 * ONE.dose, ONE.viability, {}, "not among its doses"),
        (ONE.dose, ONE.viability / 100, {}, "as in other units"),
        (ONE.dose, 100 - ONE.viability, {}, "outside the screen's range"),
        (ONE.dose, ONE.viability, {"log_x": False}, "log_x=True"),
        (ONE.dose[ONE.dose > 1000], ONE.viability[ONE.dose > 1000], {}, "half of its doses"),
        (np.tile(ONE.dose, 3), np.tile(ONE.viability, 3), {}, "far more readings"),
        (DOSES, np.linspace(90, 112, 10), {}, "not decreasing"),
        (DOSES, [100, 100, 100, 100, 100, 40, 110, 20, 100, 30], {}, "stray"),
    ],
)
def test_data_unlike_the_screen_get_the_default_fit_and_a_warning(export, x, y, options, why):
    options = {"log_x": True} | options
    with pytest.warns(FitWarning) as caught:
        fit = PosteriorSpline(export, **options).fit(x, y)
        default = MonotoneSpline(**options).fit(x, y)
    assert why in fit.fallback_ and fit.fallback_ in [str(one.message) for one in caught]
    assert_allclose(rows(fit.confidence_band()), rows(default.confidence_band(random_state=0)))


def test_its_p_value_is_that_of_the_default_fit(export):
    y = [101, 97, 104, 99, 95, 100, 93, 96, 90, 94]
    ours, default = PosteriorSpline(export, log_x=True), MonotoneSpline(direction="decreasing")
    assert ours.fit(DOSES, y).p_value_ == pytest.approx(default.fit(range(10), y).p_value_)


def test_a_saved_fit_needs_no_generator_and_no_fit_loads_torch(export, tmp_path):
    fit = PosteriorSpline(export, log_x=True).fit(ONE.dose, ONE.viability)
    fit.save(tmp_path / "fit.json")
    loaded = PosteriorSpline.load(tmp_path / "fit.json")
    assert loaded.inverse_interval(50, readings=2) == fit.inverse_interval(50, readings=2)
    ONE.to_csv(tmp_path / "one.csv", index=False)
    code = f"""
import contextlib, sys
from mcsgen.cli import main
for generator in ({str(export)!r}, "posterior"):
    flags = "--x dose --y viability --log-x --generator".split()
    with contextlib.suppress(SystemExit):
        main(["fit", {str(tmp_path / "one.csv")!r}, *flags, generator])
print("torch" in sys.modules)"""
    run = python("-c", code)
    assert run.stdout.count("from the generator") == 2 and run.stdout.endswith("False\n")

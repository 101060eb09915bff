import json
import shutil
import sys

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

from mcsgen import Band, MonotoneSpline, load_generator
from mcsgen.solvers import cone
from mcsgen.solvers.cone_choice import cone_solver
from mcsgen.training import building, derivatives, metrics, report, settings
from mcsgen.training.reference import References, ValidationSet
from mcsgen.training.stages import STAGES
from tests.helpers import QUIET, ROOT, SAMPLES, TINY, config, oracle, scipy_basis, train

EXAMPLE = ROOT / "mcsgen" / "simulation" / "doses.csv"
TABLE = [
    "data=table",
    f"data.path='{EXAMPLE}'",
    "data.log_x=true",
    "trainer.max_steps=2",
    "n_boot=100",
]
RANDOM = [
    "data.pools=[{knots:6,designs:3,batch:2}]",
    "data.validation_sizes=[12]",
    "data.test_sizes=[12]",
    "model.network.climbs=1",
    "model.network.steps_per_rung=1",
    "model.network.stiffnesses=[0.01,1.0]",
    "trainer.max_steps=2",
    "n_boot=100",
]
NARROW = [*TINY, "model.network.width=8"]
# How each shipped config is run. Sweeps, DDP and W&B have tests of their own.
SMOKE = {
    "data/table pairing/table_preconditioned logger/csv": [*TABLE, "logger=csv"],
    "data/random model/universal experiment/universal": ["experiment=universal", *RANDOM],
    "model/paper_mlp callbacks/minimal": [
        "model=paper_mlp",
        "callbacks=minimal",
        "model.sort=soft",
        *NARROW,
    ],
    "experiment/paper": ["experiment=paper", "data.lam_sampler=uniform", *NARROW],
    "trainer/gpu": ["trainer=gpu", "trainer.accelerator=cpu", *TINY],
}
ELSEWHERE = (
    "train data/simulated model/preconditioned trainer/cpu trainer/ddp logger/none logger/wandb "
    "logger/default callbacks/default experiment/table1 sweeps/preconditioned sweeps/paper_mlp "
    "data/prior model/posterior experiment/posterior experiment/posterior_quick sweeps/posterior "
    "experiment/posterior_messy data/screen model/screen experiment/screen sweeps/screen"
)


def test_no_config_is_left_out_of_the_tests():
    shipped = {
        str(path.relative_to(ROOT / "configs"))[:-5] for path in (ROOT / "configs").rglob("*.yaml")
    }
    assert shipped == set(" ".join([*SMOKE, ELSEWHERE]).split())


@pytest.mark.parametrize("name", SMOKE)
@pytest.mark.filterwarnings("ignore:The generator (lost|did not)")
def test_a_config_trains_and_exports(tmp_path, name, request):
    if drawn := name.startswith("data/"):  # the plots of simulated data go to W&B in its tests
        request.getfixturevalue("plots")
    figures = train(tmp_path, *SMOKE[name])
    assert json.loads((tmp_path / "metrics.json").read_text()) == figures
    assert 0 <= figures["least_jaccard"] <= figures["jaccard"] <= 1
    assert {path.stem for path in tmp_path.glob("*.png")} == (
        {"losses", "errors", "fits", "bands"} if drawn else set()
    )
    assert load_generator(tmp_path).gives_bands


def test_training_beats_both_baselines_and_the_export_is_what_was_measured(tmp_path):
    figures = train(
        tmp_path, "data.knots=12", "model.steps.point=20", "model.steps.bootstrap=150", "n_boot=500"
    )
    baselines = figures["baselines"]
    assert (
        figures["jaccard"]
        > baselines["untrained"]["jaccard"]
        > baselines["sorted_unconstrained"]["jaccard"]
    )
    assert figures["relative_gap"] < 1e-5 and figures["least_jaccard"] > 0.96
    generator, row = load_generator(tmp_path / "generator.safetensors"), figures["by_lam"][0]
    exact = MonotoneSpline(row["lam"], 12).fit(generator.x, generator.y)
    bands = (
        exact.confidence_band(generator.x, n_boot=500, interval="percentile", random_state=2),
        generator.confidence_band(row["lam"], generator.x, n_boot=500, random_state=2),
    )
    assert bands[0].jaccard(bands[1]) == pytest.approx(row["jaccard"], abs=1e-5)
    assert_array_equal(
        load_generator(tmp_path / "checkpoints" / "bootstrap-best.ckpt").predict(0.01),
        generator.predict(0.01),
    )


def test_the_final_lam_and_draws_are_not_those_that_chose_the_checkpoint(tmp_path, monkeypatch):
    asked, bands = [], References.bands

    def watched(self, case, n_boot, seed):
        asked.append((n_boot, seed, case.lams))
        return bands(self, case, n_boot, seed)

    monkeypatch.setattr(References, "bands", watched)
    figures = train(tmp_path, *TINY, "callbacks.band_check.n_boot=40")
    (_, choosing, between), (_, scoring, final) = asked[0], asked[-1]
    assert [asked[0][0], asked[-1][0]] == [40, 100] and choosing != scoring
    assert [row["lam"] for row in figures["by_lam"]] == list(final)
    assert_allclose(np.log(final), np.linspace(-8, -2, 10))
    assert np.abs(np.log(between[:, None] / final)).min() > 0.3


def test_derivative_errors_are_those_against_an_independent_solver(monkeypatch):
    generator, lam = load_generator("paper_mlp"), np.exp(-8)
    monkeypatch.setattr(derivatives, "LAMS", 1)
    found = derivatives.derivative_errors(
        generator.network, [ValidationSet.across_range("own", generator.binding)]
    )
    x, y, module = generator.x, generator.y, generator.as_module().double()
    along = np.random.default_rng(0).standard_normal((derivatives.DIRECTIONS, 100))

    def error(in_lam, in_y):
        ends = [(y + step * in_y, lam * (1 + step * in_lam)) for step in (1e-7, -1e-7)]
        own = np.subtract(*(module(torch.tensor(v), at).numpy() for v, at in ends))
        exact = np.subtract(*(oracle(x, v, generator.knots, at) for v, at in ends))
        basis = scipy_basis(generator.knots, x)
        return np.linalg.norm(basis @ (own - exact)) / np.linalg.norm(basis @ exact)

    assert found["lam_worst"] == pytest.approx(error(1, 0), rel=0.01)
    assert found["y_worst"] == pytest.approx(max(error(0, row) for row in along), rel=0.01)


def test_the_polarization_data_train_to_a_band_like_the_exact_one(tmp_path, ph_path):
    figures = train(
        tmp_path,
        "data=table",
        f"data.path='{ph_path}'",
        "model.steps.point=2",
        "model.steps.bootstrap=60",
        "n_boot=200",
        "callbacks.band_check=null",
        "callbacks.band_early_stopping=null",
    )
    low, high = load_generator(tmp_path).lam_range
    assert 10 * low < 6.15e-10 < high / 10
    assert figures["least_jaccard"] > 0.97


def test_a_tables_units_and_direction_do_not_matter(tmp_path, cubic):
    found = []
    for name, (x, y) in {
        "plain": cubic,
        "moved": (1.7e9 + 3600 * cubic[0], 5 - 1e-3 * cubic[1]),
    }.items():
        np.savetxt(tmp_path / f"{name}.txt", np.c_[x, y])
        train(
            tmp_path / name,
            "data=table",
            f"data.path={tmp_path / name}.txt",
            *TINY[1:],
            "stages=[point]",
        )
        found.append(load_generator(tmp_path / name))
    assert found[0].lam_range == pytest.approx(found[1].lam_range, rel=1e-4)
    lam = found[0].selected_lam
    assert_allclose((5 - found[1].predict(lam)) / 1e-3, found[0].predict(lam), atol=1e-3)


def test_the_stages_run_alone_give_the_weights_of_one_run(tmp_path):
    train(tmp_path / "both", *TINY)
    assert "jaccard" not in train(tmp_path / "first", *TINY, "stages=[point]")
    with pytest.raises(ValueError, match="point estimates only"):
        load_generator(tmp_path / "first").confidence_band(0.01)
    train(tmp_path / "second", *TINY, "stages=[bootstrap]", f"init_from={tmp_path / 'first'}")
    train(tmp_path / "first", *TINY, "stages=[bootstrap]")
    exports = {
        (tmp_path / name / "generator.safetensors").read_bytes()
        for name in ("both", "first", "second")
    }
    assert len(exports) == 1


def test_a_version_1_checkpoint_resumes(tmp_path):
    (tmp_path / "checkpoints").mkdir()
    shutil.copy(SAMPLES / "checkpoint-v1.ckpt", tmp_path / "checkpoints" / "point.ckpt")
    figures = train(tmp_path, *NARROW, "model.steps_per_epoch=2")
    stored = torch.load(SAMPLES / "checkpoint-v1.ckpt", weights_only=True)["callbacks"]["History"][
        "rows"
    ]
    assert figures["history"]["point"][:1] == stored
    assert [row["step"] for row in figures["history"]["point"]] == [2, 4]


def test_early_stopping_ends_a_stage_for_good(tmp_path):
    overrides = [*TINY, "stages=[point]", "trainer.max_steps=50", "model.steps_per_epoch=2"]
    overrides += ["callbacks.early_stopping.patience=1", "+callbacks.early_stopping.min_delta=1"]
    for _ in range(2):
        assert train(tmp_path, *overrides)["history"]["point"][-1]["step"] == 4


def test_a_loss_that_turns_nan_exports_nothing(tmp_path):
    with pytest.raises(ValueError, match="NaN"):
        train(tmp_path, *NARROW, "model=paper_mlp", "model.optimizer.lr=1e30")
    assert not [*tmp_path.rglob("*.safetensors"), *tmp_path.rglob("*.ckpt")]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["data.curve=cubik"], "choose from"),
        (["data.lam_range=[1,0.1]"], "low < high"),
        (["data.sigma=-1"], "data.sigma"),
        (["+data.colour=red"], "colour"),
        (["data=table"], "data.path"),
        (["data=table", "data.path=absent.csv"], "no such file"),
        ([*TABLE, "data.x=dos"], "for data.x.*'dose'"),
        (["model.optimizer.lr=0"], "model.optimizer.lr"),
        (["model.network.width=0"], "model.network.width"),
        (["model=universal"], "experiment=universal"),
        (["stages=[bootstrap]"], "init_from"),
        (["stages=[third]"], "stages"),
        (["solver=mosek"], "solver"),
        (["+trainer.turbo=true"], "turbo"),
        (["init_from=cubic", "data.knots=6"], "other data or knots"),
        (["init_from=cubic", "data.sigma=0.3"], "differ in y"),
        (["init_from=universal"], "init_from cannot be used.*Universal"),
        (["+trainer.precision=bf16-mixed"], "precision='bf16-mixed'"),
        (["+trainer.enable_checkpointing=false"], "enable_checkpointing"),
        (["trainer=ddp", "trainer.strategy=ddp_spawn"], "trainer.strategy=ddp_spawn"),
        (["+trainer.logger=false"], "logger=none"),
        (["model.network._target_=absent.Net"], "working directory"),
        (["+model.optimizer.momentum=0.9"], "momentum"),
        (["callbacks.band_check=null"], "val/jaccard"),
        (["callbacks.band_early_stopping.mode=most"], "callbacks.band_early_stopping"),
    ],
)
def test_a_bad_config_is_refused_before_training(tmp_path, overrides, message):
    with pytest.raises(ValueError, match=message):
        train(tmp_path, *overrides)
    assert not any(tmp_path.iterdir())


def test_another_runs_folder_and_a_damaged_checkpoint_are_refused(tmp_path):
    (tmp_path / "checkpoints").mkdir()
    raw = (SAMPLES / "checkpoint-v1.ckpt").read_bytes()
    for content, message in ((raw, "other data or settings"), (raw[:900], "damaged.*resume=false")):
        (tmp_path / "checkpoints" / "point.ckpt").write_bytes(content)
        with pytest.raises(ValueError, match=message):
            train(tmp_path, *TINY)


def built(tmp_path, *overrides):
    resolved = settings.resolved(config(tmp_path, *QUIET, *overrides))
    data = building.build_data(resolved)
    network = building.build_network(resolved, data)
    data.prepare_for(network)
    return resolved.stages, data, network


@pytest.mark.parametrize(
    "overrides",
    [TINY, ["model=paper_mlp", "model.sort=soft", *NARROW], ["experiment=universal", *RANDOM]],
)
def test_a_step_runs_on_the_meta_device_so_nothing_visits_the_host(tmp_path, overrides):
    stages, data, network = built(tmp_path, *overrides)
    for stage in stages:
        module = STAGES[stage](network, data.binding, lr=1.0).to("meta")
        module.loss(data.draw(stage, torch.device("meta"), None)).backward()
        assert all(parameter.grad.is_meta for parameter in network.parameters())


def test_stage_2_draws_around_a_frozen_copy_and_the_loss_is_the_papers(tmp_path):
    _, data, _ = built(
        tmp_path, "experiment=paper", "data.curve=logistic", "data.replicates=4000", "data.lams=1"
    )
    network, equations = load_generator("paper_mlp").network, data.binding.equations
    module, batch = (
        STAGES["bootstrap"](network, data.binding, lr=1.0),
        data.draw("bootstrap", "cpu", torch.Generator()),
    )
    centre = equations.values(network(batch.programme).detach().double().numpy()[0, 0])
    torch.nn.init.zeros_(network.layers[0].weight)
    programme, objective, *_ = module.resampled(batch)
    y, coef = programme.y[0].double().numpy(), network(programme).detach().double().numpy()[0]
    assert_allclose(y.mean(axis=0), centre, atol=0.04)
    assert np.std(y - centre) == pytest.approx(np.std(equations.y - centre, ddof=1), rel=0.01)
    fitted, rough = (
        coef @ equations.basis.matrix(equations.x).T,
        coef @ equations.basis.roughness_root().T,
    )
    expected = np.mean(((y - fitted) ** 2).sum(1) + programme.lam.item() * (rough**2).sum(1)) / 100
    assert network.loss(programme, objective).item() == pytest.approx(expected, rel=1e-4)


def test_references_are_cached_and_ecos_can_do_every_refit(tmp_path, monkeypatch):
    case = built(tmp_path, *TINY)[1].case
    fast, slow = (References(tmp_path, solver).bands(case, 40, 0) for solver in ("auto", "ecos"))
    assert_allclose(fast, slow, atol=1e-3)
    monkeypatch.setattr(cone, "solve", lambda hessian, shape, rhs: 0 * rhs)
    assert_array_equal(References(tmp_path).bands(case, 40, 0), fast)
    with pytest.raises(ValueError, match=f"{cone_solver()} differ"):
        References(tmp_path).bands(case, 41, 0)


def test_without_ecos_the_metrics_and_their_table_name_clarabel(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ecos", None)
    _, data, network = built(tmp_path, *TINY)
    figures = report.measure(network, [data.case], References(), None)
    assert figures["reference_solver"] == "Clarabel" and "Clarabel" in report.describe(figures)
    assert figures["relative_gap"] < 1e-2


@pytest.mark.filterwarnings("ignore:GPU available but not")
def test_an_automatic_accelerator_passes_over_mps(tmp_path, monkeypatch):
    monkeypatch.setattr(building.MPSAccelerator, "is_available", staticmethod(lambda: True))
    chosen = settings.resolved(config(tmp_path, *QUIET, "trainer.accelerator=auto"))
    assert building.build_trainer(chosen, "point", [], []).strategy.root_device.type == "cpu"


def test_metrics_on_worked_examples():
    a, b = torch.tensor([1.0, 2.0]), torch.tensor([2.0, 2.0])
    assert metrics.RelativeGap()(a, b) == 1 / 8
    assert metrics.FitnessRatio()(a, b, torch.tensor([4.0, 2.0])) == 9 / 4
    assert metrics.Coverage()(a, b, torch.tensor([1.5, 3.0])) == 0.5
    assert metrics.Jaccard()(a - 1, a + 1, b - 1, b + 1) == pytest.approx(2 / 3)
    one, other = (Band(np.arange(2), v, v - 1, v + 1, 0.95) for v in (a.numpy(), b.numpy()))
    assert one.jaccard(other) == pytest.approx(2 / 3)

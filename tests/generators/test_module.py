import json

import numpy as np
import onnxruntime
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression

from mcsgen import MonotoneSpline, load_generator
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.universal import Universal
from mcsgen.generators.sorts import isotonic, soft_sort
from mcsgen.simulation.paper import simulate


@pytest.fixture(scope="module")
def bound():
    x, y, _ = simulate("cubic", 30, 0.4, 2)
    return load_generator("universal").bind(x, 10 - 3 * y)


def test_gradients_in_y_and_lam_are_those_of_the_exact_fit(bound):
    module, weights = bound.as_module(), np.random.default_rng(0).standard_normal((2, 30))
    y, lam = (
        torch.tensor(bound.y, requires_grad=True),
        torch.tensor(1e-4, dtype=torch.float64, requires_grad=True),
    )
    (module(y, lam) @ module.basis(dtype=torch.float64).T @ torch.tensor(weights[0])).backward()

    def exact(step, lam):
        return (
            MonotoneSpline(lam).fit(bound.x, bound.y + step * weights[1]).predict(bound.x)
            @ weights[0]
        )

    assert y.grad.numpy() @ weights[1] == pytest.approx(
        (exact(1e-6, 1e-4) - exact(-1e-6, 1e-4)) / 2e-6, rel=0.01
    )
    assert lam.grad == pytest.approx((exact(0, 1.0001e-4) - exact(0, 0.9999e-4)) / 2e-8, rel=0.01)


def test_gradients_match_finite_differences_of_the_module_itself(bound):
    module = bound.as_module().double()
    y = torch.tensor(np.array([bound.y, bound.y - bound.x]), requires_grad=True)
    log_lam = torch.tensor([-5.0, -3.0], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(
        lambda y, u: module(y, u.exp()), (y, log_lam), fast_mode=True, atol=1e-4
    )


def test_a_network_trains_through_the_module(bound):
    module, y = bound.as_module(), torch.nn.Parameter(torch.zeros(2, 30))
    optimizer, target, losses = torch.optim.Adam([y], 0.1), -torch.tensor(bound.x).float(), []
    for _ in range(8):
        optimizer.zero_grad()
        losses.append((module(y, 0.01) @ module.basis().T - target).square().mean())
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < 0.3 * losses[0]


@pytest.mark.parametrize("name", ["cubic", "paper_mlp", "universal"])
def test_autocast_around_a_generator_changes_nothing(bound, name):
    generator = bound if name == "universal" else load_generator(name)
    module, y = generator.as_module(), torch.tensor(generator.y).bfloat16().requires_grad_()
    with torch.autocast("cpu", torch.bfloat16):
        found, fit = module(y, 0.01), generator.predict(0.01)
    assert torch.equal(found, module(y.float(), 0.01))
    assert_allclose(fit, generator.predict(0.01), rtol=0)
    found.sum().backward()
    assert y.grad.abs().sum() > 0
    with pytest.raises(ValueError, match="autocast"):
        module.half()(y, 0.01)


def test_a_device_without_float64_is_refused_by_name(bound):
    with pytest.raises(ValueError, match="MPS"):
        bound.to("mps")


def test_the_module_runs_on_the_meta_device(bound):
    assert bound.as_module().to("meta")(torch.empty(5, 30, device="meta"), 0.1).shape == (5, 32)


@pytest.mark.parametrize("name", ["universal", "cubic", "paper_mlp"])
def test_onnx_matches_torch_at_any_batch_size(tmp_path, bound, name):
    generator = load_generator(name)
    if name == "universal":  # the zoo's has the same operations, and takes minutes to trace
        network = Universal(
            steps_per_rung=2, climbs=1, extra_climbs=0, local_stiffnesses=[0.1], stiffnesses=[1.0]
        )
        torch.nn.init.normal_(network.gates[1][-1].weight)
        generator = Generator(network, None).bind(10**bound.x, bound.y, log_x=True)
    generator.export_onnx(tmp_path / "g.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "g.onnx")
    metadata = session.get_modelmeta().custom_metadata_map
    assert metadata["format_version"] == "1"
    knots, axis = np.array(json.loads(metadata["knots"])), json.loads(metadata["x_axis"])
    assert_allclose(10**knots if axis["kind"] == "log10" else knots, generator.knots)
    assert str(tmp_path.home()).encode() not in (tmp_path / "g.onnx").read_bytes()
    for batch in (1, 7):
        y = (
            generator.y + np.random.default_rng(0).normal(0, 0.1, (batch, len(generator.y)))
        ).astype("f4")
        lam = np.geomspace(1e-3, 0.1, batch, dtype="f4")
        assert_allclose(
            session.run(None, {"y": y, "lam": lam})[0], generator.coefficients(lam, y), atol=1e-4
        )


def test_the_soft_sort_lies_between_the_sort_and_the_mean():
    values = torch.randn(4, 9, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    assert_allclose(isotonic(values), [isotonic_regression(row).x for row in values.numpy()])
    assert_allclose(soft_sort(values, 1e-2), values.sort().values)
    assert_allclose(soft_sort(values, 1e9), values.mean(1, keepdim=True).expand(-1, 9), atol=1e-7)
    assert torch.autograd.gradcheck(lambda v: soft_sort(v, 3.0), values.requires_grad_())

import pickle

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from torch.autograd import gradcheck

from mcsgen import MonotoneLayer, MonotoneSpline
from tests.helpers import code_blocks, oracle

SIGNS = {"increasing": 1, "decreasing": -1, None: 0}


def leaves(*arrays):
    return [torch.tensor(one, dtype=torch.float64, requires_grad=True) for one in arrays]


def random_problem(seed, n=14):
    rng = np.random.default_rng(seed)
    x = rng.random(n).round(2)
    y = np.sin(4 * x) + rng.normal(0, 0.3, (2, n))
    return x, y, rng.uniform(-12, 0, 2), rng.uniform(0.2, 3, (2, n))


@given(st.integers(0, 10**6), st.sampled_from(list(SIGNS)))
def test_it_gives_the_optimum_and_the_gradients_of_finite_differences(seed, direction):
    x, y, log_lam, weights = random_problem(seed)
    layer = MonotoneLayer(x, direction=direction)

    def fits(y, log_lam, weights):
        return layer(y, log_lam.exp(), weights)

    inputs = leaves(y, log_lam, weights)
    best = oracle(x, y[1], layer.knots, np.exp(log_lam[1]), SIGNS[direction], weights[1])
    assert_allclose(fits(*inputs)[1].detach(), best, atol=1e-6)
    assert gradcheck(fits, inputs, fast_mode=True)


@pytest.mark.parametrize("lam", [1e-6, 1e-3, 1.0])
def test_its_gradients_hold_where_x_nearly_coincide(ph, lam):
    layer = MonotoneLayer(ph[0], direction="decreasing")
    inputs = leaves(ph[1], np.log(lam), np.ones(len(ph[0])))
    assert gradcheck(lambda y, log_lam, weights: layer(y, log_lam.exp(), weights), inputs)


def test_it_is_the_fit_of_monotone_spline_also_at_a_zero_dose_and_beyond_the_data():
    dose, at = np.repeat([0, 1, 3, 10, 30, 100], 2), [0, 2, 500]
    y = 1e6 + 100 / (1 + dose / 8) + np.random.default_rng(0).normal(0, 9, 12)
    layer = MonotoneLayer(torch.tensor(dose), direction="decreasing", log_x=True)
    fit = MonotoneSpline(1e-3, direction="decreasing", log_x=True).fit(dose, y)
    found = layer(torch.tensor(y), 1e-3) @ layer.basis(at, torch.float64).T
    assert_allclose(found, fit.predict(at), atol=1e-6, rtol=0)
    assert_allclose(pickle.loads(pickle.dumps(layer))(torch.tensor(y), 1e-3), fit.coef_)


@pytest.mark.parametrize(
    ("shapes", "batch"),
    [
        (((9,), (), (9,)), ()),
        (((2, 3, 9), (3,), (9,)), (2, 3)),
        (((9,), (4, 1), (2, 9)), (4, 2)),
        (((2, 9), (), (1, 1, 9)), (1, 2)),
    ],
)
def test_its_arguments_broadcast(shapes, batch):
    rng, layer = np.random.default_rng(0), MonotoneLayer(np.arange(9))
    inputs = leaves(*(rng.uniform(0.1, 1, shape) for shape in shapes))
    assert layer(*inputs).shape == (*batch, 11) and gradcheck(layer, inputs)


def test_single_precision_an_empty_batch_and_another_device():
    x, y, *_ = random_problem(0)
    layer, (double,) = MonotoneLayer(x), leaves(y)
    single = double.detach().float().requires_grad_()
    for rows in (single, double):
        found = layer(rows, 1e-3)
        assert found.dtype == rows.dtype
        (found @ layer.basis(dtype=rows.dtype).T).square().sum().backward()
    assert_allclose(single.grad, double.grad, atol=1e-5)
    assert layer(single[:0], 1.0).shape == (0, found.shape[1])
    away = torch.empty(3, len(x), device="meta", requires_grad=True)
    (layer(away, 1.0) @ layer.to("meta").basis().T).sum().backward()
    assert away.grad.is_meta


def test_a_row_of_weight_zero_has_no_say():
    x, y, *_ = random_problem(1)
    layer, weights = MonotoneLayer(x), torch.tensor(1.0 * (np.arange(14) != 3))
    spoilt = np.where(weights > 0, y, 1e3)
    assert_allclose(*(layer(torch.tensor(each), 0.01, weights) for each in (y, spoilt)), atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda layer, y: layer(y[:, :3], 1.0), "last size must be 5"),
        (lambda layer, y: layer(y, 0.0), "above 0"),
        (lambda layer, y: layer(y, torch.ones(3)), "do not broadcast"),
        (lambda layer, y: layer(y / 0, 1.0), "weight of 0"),
        (lambda layer, y: layer(y, 1.0, -y), "not negative"),
        (lambda layer, y: layer(y, 1.0, torch.eye(5)[0]), "two distinct x"),
        (lambda *_: MonotoneLayer(range(5), direction="auto"), "choose from 'increasing'"),
        (lambda *_: MonotoneLayer(range(5), knots="gcv"), "knots"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(MonotoneLayer(range(5)), torch.ones(2, 5))


def test_the_documented_network_learns_which_rows_to_trust():
    names = {}
    exec("\n".join(code_blocks("docs/layer.md", "python")), names)
    assert names["learnt"] < 0.6 * names["plain"] and names["learnt"] < 1.15 * names["ideal"]

import cvxpy as cp
import numpy as np
from numpy.testing import assert_allclose
from scipy.special import huber

from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.procedure import fit_observations
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.equations import NormalEquations
from tests.helpers import scipy_basis, scipy_roughness_root


class Huber(NoiseModel):
    passes = 200

    def loss(self, observed, fitted):
        return 2 * huber(0.3, observed.y - fitted).sum()

    def working(self, observed, fitted):
        if fitted is None:
            return observed
        weights = 0.3 / np.maximum(np.abs(observed.y - fitted), 0.3)
        return NormalEquations(observed.basis, observed.x, observed.y, weights)


def test_one_class_adds_a_noise_model(cubic):
    data = Observations.checked(*cubic)
    fit = fit_observations(data, Options(lam=1e-3, knots=8), Huber())
    knots, coef = fit.curve.basis.knots, cp.Variable(10)
    loss = cp.sum(cp.huber(data.standardise(data.y) - scipy_basis(knots, data.x) @ coef, 0.3))
    roughness = cp.sum_squares(scipy_roughness_root(knots) @ coef)
    cp.Problem(cp.Minimize(loss + 1e-3 * roughness), [cp.diff(coef) >= 0]).solve(cp.CLARABEL)
    assert_allclose(fit.solution.coefficients, coef.value, atol=1e-3)

"""Oracles that share no code with the package, and ways to run it as users do."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from scipy.interpolate import BSpline
from scipy.optimize import lsq_linear

from mcsgen.cli import main

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
QUIET = ["logger=none", "callbacks.progress_bar=null", "trainer.enable_progress_bar=false"]
TINY = ["data.n=30", "data.knots=6", "trainer.max_steps=4", "n_boot=100"]
TINY_POSTERIOR = [
    *("data.sites=200", "data.validation_sets=2", "data.test_sets=3", "data.prior.rows=[10,20]"),
    *("model.network.width=8", "model.network.depth=1", "trainer.max_steps=4", "n_boot=40"),
]


def scipy_basis(knots, x, order=0):
    vector = np.pad(knots, 3, mode="edge")
    return BSpline(vector, np.eye(len(knots) + 2), 3)(x, order)


def scipy_roughness_root(knots, stiffness=None):
    unit = (knots - knots[0]) / np.ptp(knots)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    half = np.diff(unit)[:, None] / 2
    points = (unit[:-1, None] + half * (1 + nodes)).ravel()
    weights = weights if stiffness is None else stiffness[:, None] * weights
    return np.sqrt(half * weights).reshape(-1, 1) * scipy_basis(unit, points, 2)


def oracle(x, y, knots, lam, sign=1, weights=1.0, stiffness=None):
    """The coefficients, by SciPy's bounded least squares on their increments."""
    root, size = np.sqrt(weights * np.ones(len(x))), len(knots) + 2
    design = np.vstack(
        (root[:, None] * scipy_basis(knots, x), lam**0.5 * scipy_roughness_root(knots, stiffness))
    )
    target = np.append(root * y, np.zeros(len(design) - len(x)))
    steps = np.tril(np.ones((size, size))) * (sign or 1)
    lower = np.append(-np.inf, np.full(size - 1, 0 if sign else -np.inf))
    return (
        steps
        @ lsq_linear(design @ steps, target, (lower, np.inf), "bvls", tol=1e-15, max_iter=2000).x
    )


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=300,
        **{"cwd": ROOT} | options,
    )  # fmt: skip


def mcsgen(line, status=0, **options):
    result = CliRunner().invoke(main, line, catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


def config(folder, *overrides):
    from hydra import compose, initialize_config_dir

    with initialize_config_dir(str(ROOT / "configs"), version_base="1.3"):
        return compose("train", [f"output_dir='{folder}'", *overrides])


def train(folder, *overrides):
    from mcsgen.training.run import train

    return train(config(folder, *QUIET, *overrides))


def cvxpy_optimum(fit, x, loss):
    """The values at x of the ordered spline that minimises loss(values) + λ · roughness."""
    import cvxpy as cp

    knots, sign = fit.knots_, {"increasing": 1, "decreasing": -1}[fit.direction_]
    basis, coef = scipy_basis(knots, x), cp.Variable(len(knots) + 2)
    roughness = cp.sum_squares(scipy_roughness_root(knots, fit.noise_.stiffness) @ coef)
    objective = cp.Minimize(loss(basis @ coef) + fit.lam_ * roughness)
    cp.Problem(objective, [sign * cp.diff(coef) >= 0]).solve(cp.CLARABEL)
    return basis @ coef.value


def holds(band, truth):
    return (band.lower <= truth) & (truth <= band.upper)


def kinds(fit):
    return [finding.kind for finding in fit.diagnostics_]


def rngs(count):
    return map(np.random.default_rng, range(count))


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)

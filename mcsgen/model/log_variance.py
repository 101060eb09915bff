"""The noise s from a fit's residuals, where the fit has more than one curve's columns."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model import prior
from mcsgen.model.posterior import LEAST_RATIO, SURE
from mcsgen.model.responses.profile import Profile
from mcsgen.splines.knots import nearest

CELLS = 20
LEVEL_SPREAD = 1.0  # of the log variance of a level
QUIETEST = 2e-3  # of the mean variance, so that exact zeros do not take all the weight
STEPS, ENOUGH = 12, 0.02


class NoiseColumn:
    """The rows of one column in cells, along which their noise may vary."""

    def __init__(self, x: Array, levels: bool = False) -> None:
        if levels:
            self.x, self.cell = np.unique(x, return_inverse=True)
            features = LEVEL_SPREAD * np.eye(len(self.x))
        else:
            spread = np.sort(x[:: max(len(x) // 5000, 1)])
            self.x = np.unique(spread[(2 * np.arange(CELLS) + 1) * len(spread) // (2 * CELLS)])
            self.x = self.x[np.append(True, np.diff(self.x) > 1e-12 * np.abs(self.x[1:]))]
            self.cell = nearest(self.x, x)
            rows = np.bincount(self.cell)
            features = prior.noise_features((np.cumsum(rows) - rows / 2) / len(x))
        self.features = np.column_stack((np.ones(len(self.x)), features))

    def profile(self, squares: Array, dof: Array, log_odds: float) -> Profile | None:
        """Given each residual's square and degrees of freedom; None if s is more likely flat."""
        rows, total = np.bincount(self.cell), np.bincount(self.cell, squares)
        dof = np.bincount(self.cell, dof) + 1e-9
        if len(rows) < 2 or not total.sum() > 0:
            return None
        total += QUIETEST * dof * (total.sum() / dof.sum())
        # Long tails make a square say less than a normal one would.
        tails = max(float(np.mean((squares * (rows / total)[self.cell]) ** 2) - 1) / 2, 1.0)
        total, dof = total * (dof.sum() / total.sum() / tails), dof / tails
        features, ridge = self.features, np.diag(np.arange(self.features.shape[1]) > 0)
        theta, logs = np.zeros(features.shape[1]), np.zeros(len(dof))
        covariance = np.linalg.inv(features.T * (dof / 2) @ features + ridge)
        for _ in range(STEPS):
            gradient = (total * np.exp(-logs) - dof) / 2 @ features - ridge @ theta
            if gradient @ (step := covariance @ gradient) < ENOUGH:
                break
            theta += step / max(np.abs(features @ step).max() / 1.5, 1)
            logs = features @ theta
        gain = dof.sum() - dof @ logs - total @ np.exp(-logs) - theta @ ridge @ theta
        odds = log_odds + (gain + np.linalg.slogdet(covariance)[1] + np.log(dof.sum() / 2)) / 2
        if not odds > 0:
            return None
        features = features - rows @ features / rows.sum()
        error = np.sqrt((features @ covariance * features).sum(axis=1))
        logs -= np.log(rows @ np.exp(logs) / rows.sum())
        sure = odds > np.log(SURE / (1 - SURE)) and np.ptp(logs) > 2 * np.log(LEAST_RATIO)
        return Profile(self.x, logs, error, bool(sure))

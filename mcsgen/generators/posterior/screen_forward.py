"""What a screen's network computes. The same lines run in torch to train, and in NumPy to serve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from mcsgen.arrays import Array
from mcsgen.generators.posterior.screen_design import PARTS, ScreenDesign
from mcsgen.generators.posterior.summary import DEVIATES, LEVELS

FEATURES = 6  # for each dose
HEADS = 1 + 2 * len(LEVELS)  # for each site: the curve, and its limits on either side


def constants(design: ScreenDesign) -> dict[str, Array]:
    """The matrices that are not trained."""
    index, steps = np.arange(len(design.x)), np.diff(DEVIATES, prepend=0)
    sites = np.arange(len(design.sites))
    return {
        "near": (1.0 + np.abs(index[:, None] - index)) ** -4,
        "between": CubicSpline(index, np.eye(len(index)), bc_type="natural")(sites / PARTS).T,
        "in_gap": 0.5 * (sites % PARTS > 0),
        "add_up": steps[:, None] * np.tri(len(steps)).T,
    }


def forward(xp: Any, weights: Mapping[str, Any], means: Any, counts: Any, scatter: Any) -> Any:
    """The curve before its sort, (B, sites), and its spreads, (B, sites, 2, levels).

    `xp` is numpy or torch, and the last three are the fields of `DoseMeans`.
    """

    def linear(name: str, rows: Any) -> Any:
        return rows @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    unit, held = weights["noise"].mean(), counts.clip(0, 1)
    means = means + (1 - held) * (means @ weights["near"]) / (held @ weights["near"] + 1e-12)
    offsets = (means - means[:, :3].mean(1)[:, None], means - xp.roll(means, 1, 1))
    features = [xp.arcsinh(part / (2 * unit)) for part in (*offsets, 2 * scatter)]
    features += [means, 2 * held - 2, 2 * held / counts.clip(1, None) - 1]
    hidden, depth = linear("read", xp.concatenate(features, 1)), 0
    while f"up.{depth}.bias" in weights:
        half = linear(f"up.{depth}", hidden) / 2
        hidden, depth = hidden + linear(f"down.{depth}", half + half * xp.tanh(half)), depth + 1
    heads = linear("head", hidden).reshape(len(means), HEADS, -1)
    # Real replicates teach only the values at the doses, so those between must follow them.
    change = unit * heads[:, 0]
    curve = (means + change[:, ::PARTS]) @ weights["between"] + change * weights["in_gap"]
    logs = heads[:, 1:].reshape(len(means), 2, len(LEVELS), -1)
    steps = xp.exp((logs + logs.mean(2)[:, :, None]).clip(-8, 8) - 1)
    return curve, unit * xp.moveaxis(weights["add_up"].T @ steps, 3, 1)

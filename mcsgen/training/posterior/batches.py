"""A batch: data sets from the prior that share one design, as evidence and targets."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from mcsgen.arrays import Array
from mcsgen.generators.posterior.base_fits import bank_of, rising_sign
from mcsgen.generators.posterior.features import gathered
from mcsgen.generators.posterior.interpolant import interpolant_coefficients, interpolant_knots
from mcsgen.generators.posterior.sites import Sites
from mcsgen.simulation.prior.prior import Prior
from mcsgen.splines.basis import SplineBasis

OVERHEAD = 20  # a data set costs as much as so many more sites
TOLD = 0.15  # of the data sets are given their true direction; the others' is estimated
BY_ROWS = 0.75  # of the error is measured at the rows, and the rest evenly along x
ROUGH = ("jumps", "wave", "sigmoids", "blend")
FEW_DOSES = 16  # so few cannot show that a curve is smooth, and caution would widen every band


class Batch(NamedTuple):
    """B data sets on G sites. Heights are in units of the pilot's mean standard error."""

    local: Tensor
    overall: Tensor
    base_fits: Tensor
    truth: Tensor  # (B, G) from the pilot, in each site's own standard error
    error: Tensor  # (B, G) that standard error
    mass: Tensor  # (G,) each site's share of the loss
    rises: Tensor  # (B, G − 1) of the pilot, across each gap
    bulges: Tensor  # (B, G − 1) how far the truth lies from its own interpolant in mid-gap
    rough: Tensor  # (B,) 1 for a hiatus, and at more than a few x for the families in `ROUGH`


def _halfway(sites: Sites) -> Array:
    return (sites.u[1:] + sites.u[:-1]) / 2


def drawn(prior: Prior, rng: Generator, size: int) -> Batch:
    """As many data sets as have about `size` sites between them."""
    design = prior.design(rng)
    sites = Sites.of(design.u, design.weights)
    count = max(size // (len(sites.u) + OVERHEAD) // 4, 1) * 4
    y, truth, families = prior.sample(rng, design, np.append(sites.u, _halfway(sites)), count)
    truth, halfway = np.split(truth, [len(sites.u)], axis=1)
    basis = SplineBasis(interpolant_knots(sites.u)).matrix(_halfway(sites))
    bulges = halfway - interpolant_coefficients(sites.u, np.maximum.accumulate(truth, 1)) @ basis.T

    centre = (y @ sites.row_weights)[:, None]
    scale = np.sqrt((y - centre) ** 2 @ sites.row_weights)[:, None]
    if not scale.all():
        raise ValueError("The prior drew a constant y. Its noise must not be 0 at every row.")
    means, within = sites.pooled((y - centre) / scale)
    sign = np.where(rng.random(count) < TOLD, 1, rising_sign(sites, means))[:, None]
    base_fits = bank_of(sites, sign * means, within)
    unit, lengths = base_fits.error.mean(1, keepdims=True), np.gradient(sites.v)
    parts = (
        *gathered(sites, sign * means, within, base_fits),
        (sign * (truth - centre) / scale - base_fits.pilot) / base_fits.error,
        base_fits.error / unit,
        BY_ROWS * sites.counts / len(design.u) + (1 - BY_ROWS) * lengths / lengths.sum(),
        np.diff(base_fits.pilot) / unit,
        sign * bulges / scale / unit,
        np.isin(families, ("hiatus", *ROUGH * int(sites.held.sum() > FEW_DOSES))),
    )
    return Batch(*(torch.from_numpy(part.astype(np.float32, copy=False)) for part in parts))

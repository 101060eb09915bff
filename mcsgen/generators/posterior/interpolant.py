"""A rising cubic B-spline through rising values, in closed form.

With two more knots in each gap, three B-splines are alive at each site and at no other. Their
coefficients are then the blossom of a parabola through that site and its neighbours.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.splines.basis import padded, subdivided

PARTS = 3


def interpolant_knots(sites: Array) -> Array:
    """The sites, and two knots between each and the next."""
    return subdivided(sites, PARTS * (len(sites) - 1))


def knot_offsets(sites: Array) -> Array:
    """(3, G, 3): the three knots of each site's three coefficients, as distances from the site."""
    vector = padded(interpolant_knots(sites))
    return np.stack([vector[k : k - 4].reshape(-1, PARTS) - sites[:, None] for k in (1, 2, 3)])


def interpolant_coefficients(sites: Array, values: Array) -> Array:
    """(..., 3 G) for values (..., G)."""
    gaps, rises = np.diff(sites), np.diff(values)
    secants = rises / gaps
    bends = np.diff(secants) / (gaps[1:] + gaps[:-1])
    bends = np.concatenate((bends[..., :1], bends, bends[..., -1:]), -1)
    slopes = secants - bends[..., :-1] * gaps
    slopes = np.concatenate((slopes, secants[..., -1:] + bends[..., -1:] * gaps[-1]), -1)
    a, b, c = knot_offsets(sites)
    straight = np.maximum(slopes, 0)[..., None] * (a + b + c) / 3
    bent = bends[..., None] * (a * b + a * c + b * c) / 3
    # Bend less where the three would not rise, and flatten where two sites' would cross.
    allowed = np.diff(straight) / np.maximum(-np.diff(bent), 1e-300)
    offsets = straight + np.minimum(allowed.min(-1, keepdims=True), 1) * bent
    wanted = offsets[..., :-1, 2] - offsets[..., 1:, 0]
    shares = np.minimum(rises, wanted) / np.maximum(wanted, 1e-300) + (wanted <= 0)
    whole = np.ones((*shares.shape[:-1], 1))
    share = np.minimum(np.concatenate((whole, shares), -1), np.concatenate((shares, whole), -1))
    coefficients = values[..., None] + np.clip(share, 0, 1)[..., None] * offsets
    return np.maximum.accumulate(coefficients.reshape(*values.shape[:-1], -1), -1)

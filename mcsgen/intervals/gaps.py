"""What the curve may do between the x that were observed, where the draws vary it too little.

If the rise across a gap is out of step with the rises on either side, the data have not resolved
the curve there, and that rise may come earlier or later in the gap than the spline puts it.
"""

import numpy as np
from scipy.special import expit, logit

from mcsgen.arrays import Array
from mcsgen.solvers import banded
from mcsgen.splines.basis import SplineBasis

SHIFT = 1.6  # in the log odds of the position within a gap, for a jump
LEAN = 0.85  # a rise that began in the gap before is likely to end early in this one
RESOLVED = 0.04  # a cubic follows so slight a surprise
STEEPER = 0.7  # of the shift, in the log of the slope
SHARPER = 45.0  # the rise of a jump may be so many times steeper again
BESIDE = 0.7  # a gap beside an unresolved one holds its tail

Spline = tuple[SplineBasis, Array]  # with its coefficients


def _values(spline: Spline, x: Array) -> Array:
    basis, coefficients = spline
    flat = banded.spline_values(basis.knots, basis.pieces, coefficients, x.ravel())
    return flat.reshape(x.shape)


def _shifts(spline: Spline, sites: Array) -> Array:
    """(2, gaps): how much later and earlier each gap's rise may come, in log odds."""
    gaps, span = np.diff(sites), sites[-1] - sites[0]
    step = np.minimum(gaps, span / 3)
    first = np.clip(sites[:-1] + gaps / 2 - 1.5 * step, sites[0], sites[-1] - 3 * step)
    rises = np.diff(_values(spline, first + step * np.arange(4)[:, None]), axis=0)
    before, within, after = rises / (np.abs(rises).max(axis=0) + 1e-300)
    # Across most of the range, nothing on either side can vouch for the shape.
    own = np.clip(np.maximum(np.abs(before - 2 * within + after) / 2, 2 * gaps / span - 1), 0, 1)
    own = np.maximum(own - RESOLVED, 0) / (1 - RESOLVED)
    beside = np.maximum(np.append(own[1:], 0), np.append(0, own[:-1]))
    unresolved, lean = np.maximum(own, BESIDE * beside), LEAN * (np.abs(before) - np.abs(after))
    return SHIFT * unresolved * np.maximum(unresolved**2 + np.array([-lean, lean]), unresolved / 2)


def _warped(spline: Spline, sites: Array, x: Array) -> Array:
    """(4, len(x)): the spline with each gap's rise later and earlier, as it is and sharper."""
    gap = np.clip(np.searchsorted(sites, x, side="right") - 1, 0, len(sites) - 2)
    left, width = sites[gap], np.diff(sites)[gap]
    later, earlier = _shifts(spline, sites)[:, gap]
    odds = logit(np.clip((x - left) / width, 0, 1)) + np.array([-later, earlier])
    sharper = 1 + SHARPER * (np.minimum(later, earlier) / SHIFT) ** 3
    moved = expit(np.vstack((odds, odds * sharper)))
    return _values(spline, left + width * moved)


def _reach(changes: Array) -> Array:
    return np.array([np.maximum(-changes.min(axis=0), 0), np.maximum(changes.max(axis=0), 0)])


def allowance(spline: Spline, sites: Array, x: Array) -> Array:
    """(2, len(x)): how far below and above the spline the curve may lie. Zero at the sites."""
    x = np.clip(x, sites[0], sites[-1])
    return _reach(_warped(spline, sites, x) - _values(spline, x))


def slope_allowance(spline: Spline, sites: Array, x: Array) -> Array:
    """The same for the slope: an unresolved rise may be steeper or flatter, at the sites too."""
    step = 1e-6 * (sites[-1] - sites[0])
    x = np.clip(x, sites[0] + step, sites[-1] - step)
    slope = (_values(spline, x + step) - _values(spline, x - step)) / (2 * step)
    shift = np.interp(x, (sites[1:] + sites[:-1]) / 2, _shifts(spline, sites).mean(axis=0))
    return _reach(slope * np.expm1(STEEPER * np.array([-shift, shift])))

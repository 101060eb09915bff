"""Fritsch and Butland's monotone cubic interpolation, as SciPy has it but with no set-up cost."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel


@subkernel
def _end_slope(width: float, next_width: float, chord: float, next_chord: float) -> float:
    """The slope of a parabola through three points, cut back where it would overshoot."""
    slope = chord + (chord - next_chord) * width / (width + next_width)
    if not (slope > 0 and chord > 0) and not (slope < 0 and chord < 0):
        return 0.0
    return 3 * chord if abs(slope) > 3 * abs(chord) else slope


@kernel
def pchip(grid: Array, values: Array, x: Array, cells: Array) -> Array:
    """Each row of `values` on a grid of three or more, at x. `cells` are the intervals of x."""
    last = len(grid) - 1
    out, chords, slopes = np.empty((len(values), len(x))), np.empty(last), np.empty(last + 1)
    for r in range(len(values)):
        for i in range(last):
            chords[i] = (values[r, i + 1] - values[r, i]) / (grid[i + 1] - grid[i])
        for i in range(1, last):
            before, after = chords[i - 1], chords[i]
            share = (1 + (grid[i + 1] - grid[i]) / (grid[i + 1] - grid[i - 1])) / 3
            one_way = (before > 0 and after > 0) or (before < 0 and after < 0)
            slopes[i] = 1 / (share / before + (1 - share) / after) if one_way else 0.0
        slopes[0] = _end_slope(grid[1] - grid[0], grid[2] - grid[1], chords[0], chords[1])
        slopes[last] = _end_slope(grid[-1] - grid[-2], grid[-2] - grid[-3], chords[-1], chords[-2])
        for p in range(len(x)):
            i = cells[p]
            t = (x[p] - grid[i]) / (grid[i + 1] - grid[i])
            left, right = slopes[i] - chords[i], slopes[i + 1] - chords[i]
            bend = (1 - t) * ((1 - t) * left - t * right)
            out[r, p] = values[r, i] + (x[p] - grid[i]) * (chords[i] + bend)
    return out

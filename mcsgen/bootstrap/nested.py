"""Intervals that bootstrap each replicate again: studentized (Hall) and double (Martin)."""

from collections.abc import Callable

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.quantiles import quantiles
from mcsgen.bootstrap.replicates import STORED, stream
from mcsgen.bootstrap.resampling import Scheme
from mcsgen.bootstrap.rules import tails
from mcsgen.solvers.compiled import blocks, map_blocks
from mcsgen.solvers.points import Points

INNER_FOR_ERROR = 50
INNER_FOR_CALIBRATION = 200


def _nested_limits(
    scheme: Scheme,
    points: Points,
    count: int,
    entropy: int,
    inner_count: int,
    statistic: Callable[[Array, Array], Array],
    rule: Callable[[Array, Array, Array], Array],
) -> Array:
    """Limits by `rule(fit, outer values, statistic(fit, inner values) of each replicate)`."""
    solution = scheme.solution
    limits = np.empty((2, len(points.first)))
    for part in blocks(len(points.first), min(STORED // (4 * count), 4096)):
        here = points.take(part)
        fit = here.values(solution.coefficients[None])

        def work(rows: slice, here: Points = here, fit: Array = fit) -> Array:
            rng, found = stream(entropy, 1, rows.start), []
            for _ in range(rows.start, rows.stop):
                outer = solution.solver.fit(scheme.resample(rng))
                again = type(scheme)(outer, scheme.known_sigma)
                inner = here.values(again.refit(rng, inner_count))
                found.append((here.values(outer.coefficients[None])[:, 0], statistic(fit, inner)))
            return np.array(found)

        results = map_blocks(work, blocks(count, 25), "Refitting", solution.solver.compiled)
        values, statistics = np.concatenate(list(results)).transpose(1, 2, 0).copy()
        limits[:, part] = rule(fit, values, statistics)
    return limits


def studentized(scheme: Scheme, points: Points, level: float, count: int, entropy: int) -> Array:
    """Quantiles of (replicate − fit) / its own standard error, put back on the fit's scale."""

    def rule(fit: Array, values: Array, errors: Array) -> Array:
        error = values.std(axis=1, ddof=1)
        # A replicate that a bound holds fixed has no standard error of its own.
        pivots = (values - fit) / np.maximum(errors, 0.1 * error[:, None] + 1e-300)
        return fit[:, 0] - error * quantiles(pivots, tails(level))[::-1]

    def standard_error(_: Array, inner: Array) -> Array:
        return inner.std(axis=1, ddof=1)

    return _nested_limits(scheme, points, count, entropy, INNER_FOR_ERROR, standard_error, rule)


def double(scheme: Scheme, points: Points, level: float, count: int, entropy: int) -> Array:
    """The percentile interval at the nominal level whose inner bootstraps cover `level`."""

    def level_needed(fit: Array, inner: Array) -> Array:
        return np.abs((inner < fit).mean(axis=1) - (inner > fit).mean(axis=1))

    def rule(_: Array, values: Array, needed: Array) -> Array:
        nominal = quantiles(needed, np.array([[level]]))[0]
        return quantiles(values, np.array([(1 - nominal) / 2, (1 + nominal) / 2]))

    return _nested_limits(scheme, points, count, entropy, INNER_FOR_CALIBRATION, level_needed, rule)

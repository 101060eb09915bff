"""The universal network as one kernel, for many responses at one λ on a CPU.

torch passes over all responses for each operation, and applies a dense J × J matrix in each step.
Here sixteen responses stay in the cache from the first step to the last, and a step is one O(J)
sweep. `networks/universal.py` defines what is computed; the two agree to single precision.
"""

from typing import Any, NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel
from mcsgen.solvers.simd import (
    LANES,
    greater,
    lesser,
    load,
    magnitude,
    spread,
    store,
    to_double,
    to_single,
)

# Lanes that each coefficient has in the work array. The first three are of the difference that
# ends at it. `FOUND` holds the sweep's offset, and then the coefficient itself.
STATE, PREVIOUS, RESIDUAL, RHS, FOUND, RECORD = (LANES * i for i in range(6))
# The same in single precision: how settled the difference is, and the gate's two outputs.
SIDE, STRETCH, MOMENTUM, GATED = (LANES * i for i in range(4))
# Columns of a rung: `Hessian.rules`, the steps of slope and curvature, and the tension.
GAIN_G, GAIN_S, GAIN_E, PER_PIVOT, SLOPE_STEP, CURVATURE_STEP, TENSION = range(7)

# Φ(−x) is this polynomial to the power −16, within 2e-7 (Abramowitz and Stegun, 7.1.28).
_ERFC = (1.0, 0.0705230784, 0.0422820123, 0.0092705272, 0.0001520143, 0.0002765672, 0.0000430638)
TAIL = tuple(2 ** (1 / 16 - power / 2) * factor for power, factor in enumerate(_ERFC))


class Weights(NamedTuple):
    """A network's parameters, in single precision, for the V visits that it makes to a rung."""

    steps: Array  # (V, steps, 2): relaxation and momentum
    units: Array  # (V, width, 9): a hidden unit's six weights, its bias, and its two outputs
    biases: Array  # (V, 2)


@subkernel
def _gelu(x: Any) -> Any:
    size = magnitude(x)
    root = TAIL[3] + size * (TAIL[4] + size * (TAIL[5] + size * TAIL[6]))
    root = TAIL[0] + size * (TAIL[1] + size * (TAIL[2] + size * root))
    for _ in range(4):
        root *= root
    return greater(x, 0.0) - size / root


@subkernel
def _tanh(x: Any) -> Any:
    """Lambert's continued fraction at a quarter of x, and the doubling formula twice."""
    z = lesser(greater(0.25 * x, -2.5), 2.5)
    square = z * z
    over, under = z + z * square * (1 / 9 + square * (1 / 945)), 4 / 9 + square * (1 / 63)
    under = 1.0 + square * under
    for _ in range(2):
        over, under = (over + over) * under, over * over + under * under
    return over / under


@subkernel
def _gate(units: Array, biases: Array, work: Array, gated: Array, size: int) -> None:
    """The network's features, and its perceptron on them."""
    rises = spread(0.0)
    for j in range(1, size):
        rises += greater(load(work, j * RECORD + STATE), 0.0)
    least_motion = to_single(rises * (1e-9 / (size - 1)) + 1e-14)
    for j in range(1, size):  # the gate's outputs lend their places to two features
        state, at = load(work, j * RECORD + STATE), (j + 1) * GATED
        residual = to_single(load(work, j * RECORD + RESIDUAL))
        velocity, own = to_single(state - load(work, j * RECORD + PREVIOUS)), to_single(state)
        motion = magnitude(residual) + magnitude(velocity) + least_motion
        store(gated, at + SIDE, own / (magnitude(own) + 2.0 * motion))
        store(gated, at + STRETCH, residual / motion)
        store(gated, at + MOMENTUM, velocity / motion)
    for at in range(2 * GATED, (size + 1) * GATED, GATED):
        side, heading = load(gated, at + SIDE), load(gated, at + STRETCH)
        course = load(gated, at + MOMENTUM)
        near = 0.5 * (load(gated, at - GATED + SIDE) + load(gated, at + GATED + SIDE))
        far = 0.5 * (load(gated, at - 2 * GATED + SIDE) + load(gated, at + 2 * GATED + SIDE))
        both = 4.0 * heading * course
        stretch = momentum = to_single(spread(0.0))
        for u in range(len(units)):
            x = units[u, 6] + units[u, 0] * side + units[u, 1] * near + units[u, 2] * far
            x = _gelu(x + units[u, 3] * heading + units[u, 4] * course + units[u, 5] * both)
            stretch, momentum = stretch + units[u, 7] * x, momentum + units[u, 8] * x
        store(gated, at + STRETCH, 1.0 + 0.5 * _tanh(stretch + biases[0]))
        store(gated, at + MOMENTUM, 0.4 * _tanh(momentum + biases[1]))


@subkernel
def _step(
    rungs: Array, leaving: int, index: int, sizes: tuple[float, float], work: Array, gated: Array
) -> None:
    """Step with this relaxation and momentum, go to a rung, and find the residual there."""
    rung, size = rungs[index], rungs.shape[1]
    pg = ps = pc = spread(0.0)
    for j in range(size - 1, 0, -1):
        at, gate = j * RECORD, (j + 1) * GATED
        previous = load(work, at + STATE)
        momentum = sizes[1] + to_double(load(gated, gate + MOMENTUM))
        relaxation = sizes[0] * to_double(load(gated, gate + STRETCH))
        state = previous + momentum * (previous - load(work, at + PREVIOUS))
        state += relaxation * load(work, at + RESIDUAL)
        if leaving != index:
            change = rungs[leaving, j, TENSION] / rung[j, TENSION] - 1
            state += change * lesser(state, 0.0)
            previous += change * lesser(previous, 0.0)
        store(work, at + STATE, state)
        store(work, at + PREVIOUS, previous)
        # The linear part of `sweep._backward`, with the tension's pull on the slope.
        pg += load(work, at + RHS)
        ps = ps + (rung[j, SLOPE_STEP] * rung[j, TENSION]) * magnitude(state)
        ps += rung[j, SLOPE_STEP] * pg
        right = pc + rung[j, CURVATURE_STEP] * ps
        store(work, at + FOUND, right * rung[j, PER_PIVOT])
        pg, ps = pg - right * rung[j, GAIN_G], ps - right * rung[j, GAIN_S]
        pc = right * -rung[j, GAIN_E]
    g = (pg + load(work, RHS)) * rung[0, PER_PIVOT]
    s = c = spread(0.0)
    store(work, FOUND, g)
    for j in range(1, size):
        at = j * RECORD
        c = load(work, at + FOUND) - rung[j, GAIN_E] * c - rung[j, GAIN_S] * s - rung[j, GAIN_G] * g
        s += rung[j, CURVATURE_STEP] * c
        g += rung[j, SLOPE_STEP] * s
        store(work, at + FOUND, g)
        store(work, at + RESIDUAL, rung[j, SLOPE_STEP] * s - greater(load(work, at + STATE), 0.0))


@kernel
def run(weights: Weights, rungs: Array, rhs: Array, work: Array, gated: Array, out: Array) -> None:
    """Write the unsorted coefficients for each row of `rhs` to `out`.

    `work` is (J, RECORD), and `gated` (J + 3, GATED) in single precision.
    """
    (count, size), (visits, steps, _) = rhs.shape, weights.steps.shape
    for first in range(0, count, LANES):
        width = min(LANES, count - first)
        for at in range(0, size * RECORD, LANES):
            store(work, at, 0.0)
        for at in range(0, (size + 3) * GATED, LANES):
            store(gated, at, 1.0)  # beyond the ends, every difference counts as a settled rise
        for j in range(size):
            for lane in range(width):
                work[j, RHS + lane] = rhs[first + lane, j]
        # A step from zero finds the state to start from, and one with no velocity its residual.
        index: Any = np.int64(0)  # a literal would compile the step twice
        _step(rungs, index, index, (0.0, 0.0), work, gated)
        for at in range(RECORD, size * RECORD, RECORD):
            store(work, at + STATE, load(work, at + RESIDUAL))
            store(work, at + PREVIOUS, load(work, at + RESIDUAL))
        _step(rungs, index, index, (0.0, 0.0), work, gated)
        for visit in range(visits):
            _gate(weights.units[visit], weights.biases[visit], work, gated, size)
            for step in range(steps):
                leaving = index
                if step == steps - 1 and visit < visits - 1:
                    index = (visit + 1) % len(rungs)
                relaxation, momentum = weights.steps[visit, step, 0], weights.steps[visit, step, 1]
                sizes = np.float64(relaxation), np.float64(momentum)
                _step(rungs, leaving, index, sizes, work, gated)
        for lane in range(width):
            for j in range(size):
                out[first + lane, j] = work[j, FOUND + lane]

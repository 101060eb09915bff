"""Keeps f' itself from falling below zero, by a primal-dual interior point method.

On an interval f' is a quadratic with Bézier points (l, m, r). It is nowhere negative just when
X = [[l, u], [u, r]] is positive semidefinite for some u = m − t with t ≥ 0. The multiplier of X
is Z = [[zl, zu], [zu, zr]], and that of t is 2 zu. Interval j − 3 belongs to stage j.

Steps use Mehrotra's corrector and the HKM direction. A row is accepted if its duality gap proves
every coefficient within 10⁻⁴ of the optimum, or is below 10⁻¹⁴ where H is too nearly singular for
such a proof. Any other is NaN.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel
from mcsgen.solvers.lane_tables import Lanes, gather, scatter, table
from mcsgen.solvers.shaped_sweep import (
    CC,
    EC,
    EE,
    FORCE,
    MISS,
    PENALTY,
    SC,
    SE,
    SLOPE_STEP,
    SOFTNESS,
    SS,
    TARGET,
    VALUE,
    C,
    G,
    S,
    System,
    carry_back,
    eliminate,
    factor,
    inverse_product,
    new_system,
    solve,
)
from mcsgen.solvers.simd import LANES, greater, lesser, magnitude, spread, to_bits, where

# Columns of `cones` and of its steps. A side constraint keeps its slack in T and multiplier in ZU.
L, U, R, T, ZL, ZU, ZR = range(7)
# Columns of `newton`: the change in Z if X stayed, and how Z and u answer to a change in X.
TO_L, TO_U, TO_R, TO_T, LL, LU, LR, UU, UR, RR, TT, PER_U = range(12)

START_SLOPE, START_GAP = 3.0, 1e-4
LEAST_CENTRING = 0.1  # the share of the gap that a step keeps; bolder ones jam against a cone
MAX_BARRIER_STEPS = 60


@subkernel
def _start(stages: Array, n_equal: int, curve: Lanes, cones: Lanes) -> None:
    """A rising line, with every cone at its centre."""
    size, level, z = len(stages), -START_SLOPE / 2, 9 * START_GAP / (8 * START_SLOPE)
    for j in range(len(cones)):
        if j < size:
            level += stages[j, SLOPE_STEP] * START_SLOPE
            curve[j, G], curve[j, S] = spread(level), spread(START_SLOPE if j else 0.0)
            curve[j, C] = spread(START_SLOPE if j == 1 else 0.0)
        cones[j, L] = cones[j, R] = spread(START_SLOPE)
        cones[j, U], cones[j, T] = spread(-START_SLOPE / 3), spread(4 * START_SLOPE / 3)
        cones[j, ZL], cones[j, ZU], cones[j, ZR] = spread(z), spread(z / 3), spread(z)
        if j >= size:
            pinned = j - size < n_equal
            cones[j, T] = spread(0.0 if pinned else 1.0)
            cones[j, ZU] = spread(0.0 if pinned else START_GAP)


@subkernel
def _imbalance(
    stages: Array, halves: Array, side_rows: Array, limits: Array, curve: Lanes, cones: Lanes,
    residuals: Lanes, price: float,
) -> Lanes:  # fmt: skip
    """Turn b in `residuals` into the net forces, followed by each side's shortfall.

    Returns what the shortfalls add to the duality gap, at `price` more than their multipliers.
    """
    size = len(stages)
    for j in range(size):
        g, s, c, e = curve[j, G], curve[j, S], curve[j, C], curve[max(j - 1, 0), C]
        m = stages[j, PENALTY]
        residuals[j, G] -= stages[j, 0] * g + stages[j, 1] * s + stages[j, 2] * c + stages[j, 3] * e
        residuals[j, S], residuals[j, C] = -stages[j, 1] * g, -stages[j, 2] * g - m * (c + 0.5 * e)
        if j >= 3:
            residuals[j, C] += halves[j] * cones[j, ZR]
            residuals[j - 1, S] += cones[j, ZL] + 2.0 * cones[j, ZU] + cones[j, ZR]
            residuals[j - 1, C] -= stages[j, 3] * g + m * (e + 0.5 * c) + halves[j] * cones[j, ZL]
    unmet = spread(0.0)
    for a in range(len(limits)):
        short, force = limits[a] + cones[size + a, T], cones[size + a, ZU]
        for j in range(size):
            short -= side_rows[a, j, G] * curve[j, G]
            residuals[j, G] += side_rows[a, j, G] * force
        residuals[size + a, G] = short
        unmet += magnitude(short) * (magnitude(force) + price)
    return unmet


@subkernel
def _stiffen(halves: Array, n_equal: int, cones: Lanes, newton: Lanes, system: System) -> None:
    """Give the elimination the barrier's curvature, with each interval's u already solved for."""
    rules, sides, _, _, _, _ = system
    size = len(rules)
    for j in range(3, size):
        zl, zu, zr, half = cones[j, ZL], cones[j, ZU], cones[j, ZR], halves[j]
        scale = 1.0 / (cones[j, L] * cones[j, R] - cones[j, U] * cones[j, U])
        yl, yu, yr = cones[j, R] * scale, -cones[j, U] * scale, cones[j, L] * scale  # X⁻¹
        newton[j, LL], newton[j, LR], newton[j, RR] = yl * zl, yu * zu, yr * zr
        newton[j, LU] = lu = yl * zu + yu * zl
        newton[j, UR] = ur = yu * zr + yr * zu
        newton[j, UU] = uu = yl * zr + yr * zl + 2.0 * yu * zu
        newton[j, TT] = tt = 2.0 * zu / cones[j, T]
        newton[j, PER_U] = per_u = 1.0 / (uu + tt)
        ll, lr, rr = yl * zl - lu * lu * per_u, yu * zu - lu * ur * per_u, yr * zr - ur * ur * per_u
        # The points are l = s − half · e, m = s and r = s + half · c.
        share = tt * per_u
        on_l, on_r = ll + lu * share + lr, lr + ur * share + rr
        rules[j, SS] = on_l + on_r + (lu + uu + ur) * share
        rules[j, SE], rules[j, SC] = -half * on_l, half * on_r
        rules[j, EE], rules[j, CC] = half * half * ll, half * half * rr
        rules[j, EC] = -half * half * lr
    for a in range(n_equal, len(sides)):
        sides[a, SOFTNESS] = cones[size + a, T] / cones[size + a, ZU]


@subkernel
def _aim(
    halves: Array, n_equal: int, cones: Lanes, steps: Lanes, residuals: Lanes, gap: Lanes,
    newton: Lanes, system: System,
) -> None:  # fmt: skip
    """Set the forces of a step towards XZ = gap, allowing for the product of earlier `steps`."""
    _, sides, _, _, forces, _ = system
    size = len(forces)
    for j in range(size):
        forces[j, G], forces[j, S], forces[j, C] = residuals[j, G], residuals[j, S], residuals[j, C]
        if j < 3:
            continue
        left, u, right = cones[j, L], cones[j, U], cones[j, R]
        dl, du, dr, dt, dzu = steps[j, L], steps[j, U], steps[j, R], steps[j, T], steps[j, ZU]
        # gap · I − ΔX ΔZ, by rows
        a, b = gap - dl * steps[j, ZL] - du * dzu, -(dl * dzu + du * steps[j, ZR])
        c, d = -(du * steps[j, ZL] + dr * dzu), gap - du * dzu - dr * steps[j, ZR]
        scale = 1.0 / (left * right - u * u)
        newton[j, TO_L] = to_l = (right * a - u * c) * scale - cones[j, ZL]
        newton[j, TO_R] = to_r = (left * d - u * b) * scale - cones[j, ZR]
        newton[j, TO_U] = to_u = (right * b + left * c - u * (a + d)) * scale - 2.0 * cones[j, ZU]
        newton[j, TO_T] = to_t = (gap - 2.0 * dt * dzu) / cones[j, T] - 2.0 * cones[j, ZU]
        shift = (to_u - to_t) * newton[j, PER_U]
        on_l, on_r = to_l - newton[j, LU] * shift, to_r - newton[j, UR] * shift
        forces[j - 1, S] += on_l + to_t + newton[j, TT] * shift + on_r
        forces[j - 1, C] -= halves[j] * on_l
        forces[j, C] += halves[j] * on_r
    for side in range(len(sides)):
        j = size + side
        sides[side, TARGET] = residuals[j, G]
        if side >= n_equal:
            product = steps[j, T] * steps[j, ZU]
            sides[side, TARGET] += (gap - product) / cones[j, ZU] - cones[j, T]


@subkernel
def _shrinkage(a: Lanes, b: Lanes, c: Lanes, da: Lanes, db: Lanes, dc: Lanes) -> Lanes:
    """One over the step at which [[a, b], [b, c]] turns singular; not positive if it never does."""
    determinant, mean = a * c - b * b, 0.5 * (a * dc + c * da) - b * db
    root = np.sqrt(greater(mean * mean - determinant * (da * dc - db * db), 0.0))
    return (root - mean) / determinant


@subkernel
def _follow(
    halves: Array, n_equal: int, cones: Lanes, residuals: Lanes, newton: Lanes, system: System,
    steps: Lanes,
) -> Lanes:  # fmt: skip
    """Set the cones' steps from the curve's. Returns the longest step that stays inside them."""
    _, sides, _, _, _, point = system
    size, shrinkage = len(point), spread(1e-3)
    for j in range(3, size):
        dm = point[j - 1, S]
        dl, dr = dm - halves[j] * point[j - 1, C], dm + halves[j] * point[j, C]
        lu, ur, lr = newton[j, LU], newton[j, UR], newton[j, LR]
        unmet = newton[j, TO_U] - newton[j, TO_T] - lu * dl - ur * dr
        du = (unmet + newton[j, TT] * dm) * newton[j, PER_U]
        dt = (newton[j, UU] * dm - unmet) * newton[j, PER_U]
        dzl = newton[j, TO_L] - newton[j, LL] * dl - lu * du - lr * dr
        dzr = newton[j, TO_R] - lr * dl - ur * du - newton[j, RR] * dr
        dzu = 0.5 * (newton[j, TO_T] - newton[j, TT] * dt)
        steps[j, L], steps[j, U], steps[j, R], steps[j, T] = dl, du, dr, dt
        steps[j, ZL], steps[j, ZU], steps[j, ZR] = dzl, dzu, dzr
        of_x = _shrinkage(cones[j, L], cones[j, U], cones[j, R], dl, du, dr)
        of_z = _shrinkage(cones[j, ZL], cones[j, ZU], cones[j, ZR], dzl, dzu, dzr)
        of_t = greater(-dt / cones[j, T], -dzu / cones[j, ZU])
        shrinkage = greater(shrinkage, greater(greater(of_x, of_z), of_t))
    for a in range(len(sides)):
        j = size + a
        steps[j, ZU] = sides[a, FORCE]
        if a >= n_equal:
            steps[j, T] = dt = sides[a, VALUE] - residuals[j, G]
            shrinkage = greater(shrinkage, greater(-dt / cones[j, T], -steps[j, ZU] / cones[j, ZU]))
    return 1.0 / shrinkage


@subkernel
def _complementarity(cones: Lanes, steps: Lanes, length: Lanes, size: int) -> Lanes:
    """The sum of each slack times its multiplier, after a step of this length."""
    total = spread(0.0)
    for j in range(3, len(cones)):
        t, zu = cones[j, T] + length * steps[j, T], cones[j, ZU] + length * steps[j, ZU]
        if j >= size:
            total += t * zu
            continue
        total += 2.0 * (t + cones[j, U] + length * steps[j, U]) * zu
        total += (cones[j, L] + length * steps[j, L]) * (cones[j, ZL] + length * steps[j, ZL])
        total += (cones[j, R] + length * steps[j, R]) * (cones[j, ZR] + length * steps[j, ZR])
    return total


@subkernel
def _advance(values: Lanes, steps: Lanes, length: Lanes) -> None:
    """Add the steps in the lanes where `length` is positive, and clear them in all."""
    for j in range(len(values)):
        for i in range(values.shape[1]):
            values[j, i] += where(length > 0.0, length * steps[j, i], 0.0)
            steps[j, i] = spread(0.0)


@subkernel
def _duality_gap(
    stages: Array, halves: Array, n_equal: int, curve: Lanes, cones: Lanes, residuals: Lanes,
    system: System,
) -> Lanes:  # fmt: skip
    """A bound on how far the objective is above its least; infinite outside the cones."""
    rules, sides, reduced, _, _, _ = system
    size, n_sides = len(stages), len(sides)
    for j in range(size):
        for i in range(SS, CC + 1):
            rules[j, i] = spread(0.0)
    inside = eliminate(stages, rules) > 0.0
    carry_back(stages, rules, residuals, reduced, n_sides)
    gap = 0.5 * inverse_product(rules, reduced, n_sides, n_sides)
    for j in range(3, size):
        # Read from the curve itself, so that no drift of the cones from it can go unseen.
        m, zl, zu, zr = curve[j - 1, S], cones[j, ZL], cones[j, ZU], cones[j, ZR]
        left, right = m - halves[j] * curve[j - 1, C], m + halves[j] * curve[j, C]
        gap += magnitude(left * zl + 2.0 * m * zu + right * zr)
        left, m, right = left + MISS, m + MISS, right + MISS
        inside &= (left >= 0.0) & (right >= 0.0) & ((m >= 0.0) | (m * m <= left * right))
        inside &= (zl >= 0.0) & (zu >= 0.0) & (zr >= 0.0) & (zu * zu <= (1 + 1e-12) * zl * zr)
    for a in range(n_sides):
        slack, force = cones[size + a, T] - residuals[size + a, G], cones[size + a, ZU]
        gap += magnitude(slack * force)
        inside &= (magnitude(slack) <= MISS) if a < n_equal else (slack >= -MISS) & (force >= 0.0)
    return where(inside, gap, np.inf)


@kernel
def solve_by_barrier(
    stages: Array, halves: Array, side_rows: Array, limits: Array, n_equal: int, aim: float,
    tolerance: float, rhs: Array,
) -> Array:  # fmt: skip
    """The solution with f' ≥ 0 for each row of `rhs`.

    `halves` has half of each stage's interval. The side constraints act on g alone. Steps go on to
    a duality gap of `aim` if rounding lets them, and a row above `tolerance` is NaN.
    """
    size, n_sides, out = len(stages), len(limits), np.empty_like(rhs)
    system, rows = new_system(size, n_sides), size + n_sides
    curve, residuals = table(size, C + 1), table(rows, C + 1)
    cones, steps, newton = table(rows, ZR + 1), table(rows, ZR + 1), table(size, PER_U + 1)
    zero, pairs = spread(0.0), float(3 * (size - 3) + n_sides - n_equal)
    price = aim / MISS  # so that steps go on while a side constraint is missed
    for first in range(0, len(rhs), LANES):
        _start(stages, n_equal, curve, cones)
        going = zero <= 0.0
        for step in range(MAX_BARRIER_STEPS + 1):
            for j in range(size):
                residuals[j, G] = gather(rhs, first, j)
            unmet = _imbalance(stages, halves, side_rows, limits, curve, cones, residuals, price)
            gap = _complementarity(cones, steps, zero, size)
            going &= gap + unmet > aim
            if step == MAX_BARRIER_STEPS or not to_bits(going):
                break
            _stiffen(halves, n_equal, cones, newton, system)
            going &= factor(stages, side_rows, system) > 0.0
            target = longest = zero
            for correcting in range(2):
                if correcting:
                    left = _complementarity(cones, steps, lesser(longest, 1.0), size) / gap
                    target = greater(left * left, LEAST_CENTRING) * gap / pairs
                _aim(halves, n_equal, cones, steps, residuals, target, newton, system)
                solve(stages, side_rows, system)
                longest = _follow(halves, n_equal, cones, residuals, newton, system, steps)
            length = lesser((0.9 + 0.09 * lesser(longest, 1.0)) * longest, 1.0)
            going &= length > 1e-6
            _advance(curve, system.point, where(going, length, 0.0))
            _advance(cones, steps, where(going, length, 0.0))
        gap = _duality_gap(stages, halves, n_equal, curve, cones, residuals, system)
        for j in range(size):
            scatter(out, first, j, where(gap <= tolerance, curve[j, G], np.nan))
    return out

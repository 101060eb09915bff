"""`PosteriorNetwork` in NumPy, for one data set and its half turn.

At this size torch spends most of its time between operations, and takes three times as long.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.special import expit, ndtr

from mcsgen.arrays import Array
from mcsgen.generators.posterior.base_fits import MEMBERS
from mcsgen.generators.posterior.summary import DEVIATES
from mcsgen.solvers.compiled import kernel

STEPS = np.diff(DEVIATES, prepend=0)
PLUS_MEAN = np.eye(len(STEPS)) + 1 / len(STEPS)
ADD_UP = STEPS[:, None] * np.tri(len(STEPS)).T
EPSILON = 1e-5  # of torch's LayerNorm
DILATIONS = (1, 2, 4, 1, 6, 2, 1, 3)


def dilations(depth: int) -> list[int]:
    """Of each block's convolution."""
    return [DILATIONS[at % len(DILATIONS)] for at in range(depth)]


@kernel
def _normed(rows: Array, weight: Array, bias: Array) -> Array:
    out, width = np.empty_like(rows), np.float32(rows.shape[1])
    for i in range(len(rows)):
        total = squares = 0.0
        for j in range(rows.shape[1]):
            total += rows[i, j]
            squares += np.float64(rows[i, j]) ** 2
        mean = np.float32(total / width)
        scale = np.float32(1 / np.sqrt(squares / width - (total / width) ** 2 + EPSILON))
        for j in range(rows.shape[1]):
            out[i, j] = (rows[i, j] - mean) * scale * weight[j] + bias[j]
    return out


def _silu(values: Array) -> Array:
    half = values / 2
    out = np.tanh(half)
    out *= half
    out += half
    return out


@lru_cache(maxsize=16)
def _hats(size: int, count: int) -> tuple[Array, Array]:
    """The matrices that spread `count` cells over `size` sites, and average those back."""
    steps = np.linspace(0, count - 1, size)[:, None] - np.arange(count)
    hats = np.maximum(1 - np.abs(steps), 0).astype(np.float32)
    return hats, (hats / np.maximum(hats.sum(0), 1e-6)).T.copy()


class Forward:
    """Holds a copy of the weights. Rows are (site or cell, data set), so one product serves all."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = {}
        self.dilations = dilations(sum(name.endswith(".across") for name in weights))
        for name, values in weights.items():
            is_matrix = name.endswith("weight") and values.ndim > 1
            self.weights[name] = np.array(values.T if is_matrix else values, np.float32, order="C")

    def _linear(self, name: str, rows: Array) -> Array:
        out = rows @ self.weights[f"{name}.weight"]
        out += self.weights[f"{name}.bias"]
        return out

    def _norm(self, name: str, rows: Array) -> Array:
        return _normed(rows, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"])

    def _heads(self, local: Array, overall: Array) -> Array:
        (sets, size, _), linear, norm = local.shape, self._linear, self._norm
        places = self.weights["places"]
        hats, means = _hats(size, len(places))

        def mixed(matrix: Array, rows: Array) -> Array:
            return (matrix @ rows.reshape(matrix.shape[1], -1)).reshape(-1, rows.shape[1])

        local = local.swapaxes(0, 1).reshape(sets * size, -1)
        sites, hidden = linear("read", local), linear("overall.0", overall)
        cells = linear("gather", mixed(means, _silu(linear("read_for_cells", local))))
        cells += (places[:, None] + linear("overall.2", hidden * ndtr(hidden))).reshape(cells.shape)
        for at, dilation in enumerate(self.dilations):
            block, reach = f"blocks.{at}.", dilation * sets
            seen = norm(block + "site_norm", sites)
            cells += linear(block + "gather", mixed(means, seen))
            both = linear(block + "split", norm(block + "cell_norm", cells))
            gates = mixed(self.weights[block + "across"], both[:, cells.shape[1] :]) + 1
            cells += linear(block + "join", _silu(both[:, : cells.shape[1]]) * gates)
            far = linear(block + "scatter", norm(block + "scatter_norm", cells))
            total = mixed(hats, far + self.weights[block + "along.bias"])  # the hats sum to 1
            before, own, after = self.weights[block + "along.weight"][:, 0]
            total += seen @ own
            total[reach:] += seen[:-reach] @ before
            total[:-reach] += seen[reach:] @ after
            sites += linear(block + "out", _silu(total))
        heads = linear("site_head", norm("site_norm", sites))
        heads += mixed(hats, linear("cell_head", norm("cell_norm", cells)))
        return heads.reshape(size, sets, -1).swapaxes(0, 1)

    def __call__(
        self, local: Array, overall: Array, base_fits: Array
    ) -> tuple[Array, Array, Array]:
        """The fields of `NetworkOutput`."""
        heads = self._heads(local, overall)
        logits, rest = heads[..., :MEMBERS], heads[..., MEMBERS:].astype(float)
        offset, logs, gaps = rest[..., 0], rest[..., 1:-4], rest[..., -4:]
        squares = base_fits * base_fits
        pull = np.exp(np.minimum(2 * logits, 25) - 3) / (1 + squares / 4 + squares**2 / 400)
        logs = np.clip(logs.reshape(-1, len(STEPS)) @ PLUS_MEAN, -12, 14)
        spreads = (np.exp(logs) @ ADD_UP).reshape(*base_fits.shape[:2], 2, -1)
        shift = (pull * base_fits).sum(-1) / (1 + pull.sum(-1)) + offset * 0.4 * spreads[
            ..., 1
        ].sum(-1)
        either_end = gaps[:, :-1, :2] + gaps[:, 1:, 2:]
        return shift, spreads, expit(2 * either_end[..., None] + 2.5 * DEVIATES - 9)

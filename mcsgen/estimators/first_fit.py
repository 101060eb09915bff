"""While the first fit compiles its search, a second process compiles what comes after it.

They meet in the kernels' cache. If the helper fails or is late, the fit compiles for itself.
"""

import atexit
import subprocess
import sys
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, cast

from numba import float64, int64, types, uint64
from numba.core import event

from mcsgen.bootstrap import percentiles
from mcsgen.curves import neighbours
from mcsgen.intervals import pchip
from mcsgen.limits import thread_count
from mcsgen.model import cells, normals, perturbation
from mcsgen.solvers import banded, sweep

F1, F2, F3 = (types.Array(float64, rank, "C") for rank in (1, 2, 3))
I1, U1 = types.Array(int64, 1, "C"), types.Array(uint64, 1, "C")
PAIR = types.UniTuple(int64, 2)
# After the solver, those that the fit needs last come first, so that the two seldom meet.
LATER: dict[Any, tuple[Any, ...]] = {
    sweep.solve_ordered: (F2, F2, F1, float64, F2),
    pchip.pchip: (F1, F2, F1, I1),
    banded.combine: (I1, F2, F2),
    banded.transpose: (F2, PAIR, F2, PAIR, PAIR),
    percentiles._tails: (F2, F1, I1, F2, float64, F2, F2),
    sweep.solve_ordered_each: (F3, F2, F2, F2, F1, float64, F2),
    perturbation.perturb: (F2, F3, F2, F2, F2, F2),
    normals._fill: (F1, U1, F1, I1, F1),
    neighbours.running_quantile: (F1, int64, float64),
    banded.knot_sums: (F1, F3, F1, F1, F1, F1, F2),
    sweep.solve_tied: (F2, F2, F1, F1, F3),
    banded.normal_equations: (F1, F3, F1, F1, F2),
}


class _Helper(event.Listener):
    started = False

    def on_start(self, event: Any) -> None:
        kernel, wanted = event.data["dispatcher"], cast(Any, cells._means)
        if kernel is not wanted or self.started or next(iter(LATER)).signatures:
            return
        self.started = True
        if kernel.stats.cache_path and thread_count() > 1 and not getattr(sys, "frozen", False):
            with suppress(OSError):
                quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
                home = Path(__file__).parents[2]  # so that it finds this very package
                process = subprocess.Popen([sys.executable, "-m", __name__], cwd=home, **quiet)
                atexit.register(process.wait)
                atexit.register(process.terminate)

    def on_end(self, event: Any) -> None:
        pass


_helper = _Helper()


def helped() -> AbstractContextManager[Any]:
    """Within the block, compiling a fit's first kernel starts the helper."""
    return event.install_listener("numba:compile", _helper)


if __name__ == "__main__":
    for kernel, signature in LATER.items():
        kernel.compile(signature)

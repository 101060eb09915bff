"""A way in from Python to what only kernels call."""

import numba

from mcsgen.model import dense_likelihood  # noqa: F401  (it adds its version)
from mcsgen.model.likelihood import deviance as _deviance

deviance = numba.njit(lambda likelihood, logs, out: _deviance(likelihood, logs, out))

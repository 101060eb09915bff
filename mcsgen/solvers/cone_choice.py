"""Which solver takes the cone programme. Asking loads neither it nor cvxpy."""

from importlib.util import find_spec

ECOS, CLARABEL = "ECOS", "Clarabel"
STAND_IN = "ECOS is not installed, so Clarabel solves the same cone programme in its place."


def cone_solver() -> str:
    """The paper's ECOS, or where that has no wheel, the Clarabel that cvxpy brings."""
    return ECOS if find_spec("ecos") else CLARABEL

"""Where the commands treat a `PosteriorSpline` unlike a `BareSpline`."""

from collections.abc import Iterable

import mcsgen

FORMAT = "mcsgen-posterior-fit"
# The last two are given by default, and change nothing.
SERVED = (
    "direction",
    "log_x",
    "save",
    "sd",
    "effective_dose",
    "inverse",
    "compare",
    "table",
    "report",
    "level",
    "n_boot",
    "random_state",
)


def is_posterior(generator: str) -> bool:
    """Whether `--generator` names one that was trained against the true curve."""
    return hasattr(mcsgen.load_generator(generator), "fits")


def is_screen(generator: str) -> bool:
    """Whether it was trained on a screen, and so answers for all its curves at once."""
    return hasattr(mcsgen.load_generator(generator), "design")


def refuse(flags: Iterable[str], remedy: str) -> None:
    """Stop if there are any of these flags, which a posterior generator has no use for."""
    if unserved := ", ".join(flags):
        raise ValueError(
            f"A posterior generator gives its own curve and pointwise band, and takes no "
            f"{unserved}. {remedy}"
        )

"""What the argument `lam` means. Nothing else looks at whether it is a number or a name."""

from dataclasses import dataclass
from typing import Any

from mcsgen.arrays import check_choice, is_number
from mcsgen.bootstrap.selection import LAM_CRITERIA, Path, Selection

MAX_LAM = 1e100


@dataclass(frozen=True)
class LamRule:
    """A given λ, or the criterion that chooses one."""

    given: float | None = None
    criterion: str = "auto"
    cv_folds: int = 10

    @classmethod
    def of(cls, lam: Any, cv_folds: int = 10) -> "LamRule":
        """The rule for a user's `lam`, checked."""
        if isinstance(lam, str):
            check_choice("lam", lam, LAM_CRITERIA)
            return cls(None, lam, cv_folds)
        if not is_number(lam) or not 0 <= float(lam) <= MAX_LAM:
            raise ValueError(f"lam={lam!r} must be a number from 0 to {MAX_LAM:g}, or 'auto'.")
        return cls(float(lam))

    @property
    def unpenalised(self) -> bool:
        """Whether λ is 0, so that the count of knots must do the smoothing."""
        return self.given == 0

    def choose(self, path: Path) -> tuple[float, Selection | None]:
        """λ, and the scores behind it if it was chosen."""
        if self.given is not None:
            return self.given, None
        selection = path.select(self.criterion, self.cv_folds)
        return selection.best, selection

    def describe(self, lam: float, by_model: bool = False) -> str:
        """λ with how it came about."""
        if by_model:
            return f"{lam:.4g} (by REML; the smoothness varies along x)"
        if self.given is not None:
            return f"{lam:.4g}"
        name = "gcv + reml" if self.criterion == "auto" else self.criterion
        return f"{lam:.4g} (by {name.upper()})"

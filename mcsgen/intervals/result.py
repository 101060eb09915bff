"""The band that users get back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcsgen.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Band:
    """A curve and its limits at the points `x`, in the user's units and order."""

    x: Array
    fit: Array
    lower: Array
    upper: Array
    level: float
    kind: str = "confidence"  # or "simultaneous", "prediction", "derivative"

    def to_frame(self) -> "pd.DataFrame":
        """The columns x, fit, lower and upper."""
        import pandas as pd

        return pd.DataFrame(
            {"x": self.x, "fit": self.fit, "lower": self.lower, "upper": self.upper}
        )

    def jaccard(self, other: "Band") -> float:
        """Overlap over union of the two bands' intervals, averaged over their shared points."""
        if not np.array_equal(self.x, other.x):
            raise ValueError("The bands are at different points; compute both at the same x.")
        overlap = np.minimum(self.upper, other.upper) - np.maximum(self.lower, other.lower)
        overlap = np.maximum(overlap, 0)
        union = (self.upper - self.lower) + (other.upper - other.lower) - overlap
        same = np.array(self.lower == other.lower, dtype=float)
        return float(np.divide(overlap, union, out=same, where=union > 0).mean())

"""Levels of a family's model that have too few events to stand alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from mcsgen.additive.levels import label
from mcsgen.additive.problem import Sample
from mcsgen.additive.terms import LevelTerm, Term
from mcsgen.findings import Finding, quoted
from mcsgen.model.responses.links import LOGIT

MANY_LEVELS, FEW_TRIALS = 10, 15  # each level's own estimate then stretches the other terms


def find(terms: Sequence[Term], sample: Sample) -> Iterator[Finding]:
    """The findings `sparse_levels` and `empty_level`."""
    empty, data, link = list(sample.without_events(terms)), sample.responses, sample.link
    for at, (term, x) in enumerate(zip(terms, sample.columns, strict=True)):
        if link is LOGIT and isinstance(term, LevelTerm) and term.shape == "category":
            trials = np.median(np.bincount(x.astype(int), data.weights))
            if term.size >= MANY_LEVELS and trials < FEW_TRIALS:
                yield Finding(
                    "sparse_levels",
                    f"Column {term.name!r} has {term.size:,} levels with about {trials:.3g} "
                    "outcome(s) each. A value for each makes the other terms too steep, and their "
                    "bands miss. Give it the shape 'random'.",
                )
                continue
        if levels := [level for place, level, _ in empty if place == at]:
            names = quoted([repr(label(term.named()[level])) for level in levels])
            yield Finding(
                "empty_level",
                f"In column {term.name!r}, the level(s) {names} had "
                f"{'only one outcome' if link is LOGIT else 'no events'}, so the data bound their "
                "effect on one side only. Read that limit and not the fit, merge them with other "
                "levels, or give the column the shape 'random'.",
                tuple(data.positions(np.flatnonzero(np.isin(x, levels))).tolist()),
            )

"""`Posterior`: a trained network that turns any rows into a summary of their curve."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import cast

import numpy as np
import safetensors.numpy

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit, Statistics
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.estimators.examination import examined_fit
from mcsgen.generators.exports import NETWORKS, Export, verified_header
from mcsgen.generators.posterior.fallback import fallen_back, loses_to
from mcsgen.generators.posterior.features import NetworkFeatures
from mcsgen.generators.posterior.fit import Outcome, PosteriorFit
from mcsgen.generators.posterior.forward import Forward
from mcsgen.generators.posterior.inference import Pooled
from mcsgen.generators.posterior.pretrained import Pretrained
from mcsgen.generators.posterior.sites import FewSitesError
from mcsgen.generators.posterior.summary import PosteriorSummary
from mcsgen.generators.posterior.training_range import TrainingRange, unfamiliar
from mcsgen.simulation.prior.designs import LEAST_DISTINCT
from mcsgen.splines.conditions import DIRECTIONS, SIGNS

EXPLAINING = ("not_monotone", "outlier", "dependent_errors", "counts")  # of a curve that misses


def _without_outliers(default: Fit) -> Observations:
    data, found = default.data, (one.rows for one in default.findings if one.kind == "outlier")
    if not (strays := next(found, ())):
        return data
    return data.without(np.flatnonzero(np.isin(data.positions(np.arange(len(data.x))), strays)))


def _sign(pooled: Pooled, default: Fit) -> int:
    turns = any(finding.kind == "not_monotone" for finding in default.findings)
    if turns or default.options.direction != "auto":
        return SIGNS[default.statistics.direction]
    rest = _without_outliers(default)
    if rest is not pooled.data and len(rest.sites) > LEAST_DISTINCT:
        # Outliers have no say, unless the rest is flat: then they may be the response.
        others = Pooled(rest, pooled.scope)
        return others.sign if others.has_trend() else pooled.sign
    return pooled.sign


class Posterior(Pretrained):
    """What `load_generator("posterior")` returns. Give it to `PosteriorSpline(generator=...)`."""

    @cached_property
    def scope(self) -> TrainingRange:
        """The sizes and the noise that it was trained for."""
        return TrainingRange.of(self.weights["ranges"].tolist())

    def describe(self) -> str:
        return self.scope.describe()

    @cached_property
    def _forward(self) -> Callable[..., Sequence[Array]]:
        if self.header["network"].startswith(NETWORKS):
            return Forward(self.weights)
        return cast(
            Callable[..., list[Array]], self.network.of_arrays
        )  # a subclass may compute anything

    def answer(self, features: NetworkFeatures) -> list[Array]:
        """The mean of its answers for the data and their half turn, so that mirroring is exact."""
        pairs = zip(features, features.turned(), strict=True)
        shift, *sided = self._forward(*map(np.concatenate, pairs))
        return [(shift[0] - shift[1, ::-1]) / 2, *((a[0] + a[1, ::-1, ::-1]) / 2 for a in sided)]

    def summary(self, data: Observations) -> PosteriorSummary:
        """The network's own, for the direction that these rows run."""
        pooled = Pooled(data, self.scope)
        return pooled.inferred(self.answer, pooled.sign).summary

    def _fit(self, data: Observations, options: Options, name: str) -> Outcome:
        default, troubles = examined_fit(data, options)
        try:
            pooled = Pooled(data, self.scope)
            sign = _sign(pooled, default)
        except FewSitesError as error:
            return fallen_back(default, troubles, name, str(error))
        tempered = (
            self.header["options"].get("tempered") and sign == SIGNS[default.statistics.direction]
        )
        found = pooled.inferred(self.answer, sign, default.curve if tempered else None)
        if loses_to(found.summary, default):
            return fallen_back(default, troubles, name, "the default fit meets them far better")
        explained = sign != pooled.sign or any(one.kind in EXPLAINING for one in default.findings)
        noise, sigma = (
            (default.noise, default.statistics.sigma)
            if data.known_sd
            else (found.noise, found.sigma)
        )
        fit = PosteriorFit(
            options, found.summary.curve(data.axis),
            Statistics(DIRECTIONS[sign], np.nan, found.df, sigma, len(data.x)), noise,
            found.summary, name, self.describe(), data,
            findings=default.findings, p_value=default.p_value,
        )  # fmt: skip
        doubts = unfamiliar(found.traits, self.scope, explained) if pooled.y.any() else ()
        return fit, [*troubles, *doubts]

    def fits(self, sets: Sequence[Observations], options: Options, name: str) -> Iterator[Outcome]:
        return (self._fit(data, options, name) for data in sets)


def _unpickled(header: str, weights: bytes) -> Pretrained:
    """Pickles name this function, and hold the versioned form of an export."""
    from mcsgen.generators.loading import PRETRAINED

    export = Export(header, safetensors.numpy.load(weights))
    if (name := verified_header(export, "This pickle")["network"]) not in PRETRAINED:
        raise ValueError(
            f"This pickle holds the network {name!r}. Use load_generator on its export."
        )
    return PRETRAINED[name](export)

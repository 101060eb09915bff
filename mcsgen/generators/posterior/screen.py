"""`Screen`: a network that has learnt one laboratory's curves, and answers for many at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.fit import Statistics
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.diagnostics import no_response
from mcsgen.estimators.examination import examined_fit
from mcsgen.generators.posterior.fallback import fallen_back
from mcsgen.generators.posterior.fit import Outcome, PosteriorFit
from mcsgen.generators.posterior.interpolant import interpolant_coefficients, interpolant_knots
from mcsgen.generators.posterior.pretrained import Pretrained
from mcsgen.generators.posterior.screen_design import PARTS, DoseMeans, ScreenDesign
from mcsgen.generators.posterior.screen_forward import constants, forward
from mcsgen.generators.posterior.summary import DEVIATES, PosteriorSummary
from mcsgen.model.posterior import LEAST_RATIO
from mcsgen.model.responses.joint import JointNoise
from mcsgen.model.responses.profile import Profile
from mcsgen.splines.basis import SplineBasis

MORE_READINGS = 2  # times those that it learnt from


class Screen(Pretrained):
    """What `load_generator` makes of a run with `experiment=screen`."""

    @cached_property
    def design(self) -> ScreenDesign:
        """What it has learnt."""
        return ScreenDesign(**self.header["options"]["design"])

    def describe(self) -> str:
        return self.design.describe()

    @cached_property
    def _weights(self) -> dict[str, Array]:
        # In double precision, a curve's answer does not depend on the size of its batch.
        own = {name: values.astype(float) for name, values in self.weights.items()}
        return own | constants(self.design)

    def answer(self, found: DoseMeans) -> tuple[Array, Array]:
        """The rising, standardised curves at the design's sites, and their spreads."""
        curves, spreads = forward(np, self._weights, *found)
        return np.sort(curves), spreads

    def _noise(self, curves: Array) -> Array:
        return np.asarray(np.interp(curves, self._weights["heights"], self._weights["noise"]))

    def _other_design(self, data: Observations, options: Options) -> str | None:
        design = self.design
        if data.axis.kind != design.axis.kind:
            return f"it was trained on numbers with log_x={design.log_x} (--log-x)"
        if options.direction not in ("auto", design.direction):
            return f"it was trained on {design.direction} curves"
        if data.known_sd or np.ptp(data.weights):
            return "it was trained without weights or sd"
        return None

    def _other_readings(self, found: DoseMeans, at_doses: Array) -> list[str]:
        """For each curve, how its readings are unlike the screen's; or no words."""
        (means, counts, _), (low, high), held = found, self._weights["envelope"], found.counts > 0
        doses = np.maximum(held.sum(1), 1)
        misfit = (held * ((means - at_doses) / self._noise(at_doses)) ** 2).sum(1) / doses
        faults = {
            "they lack over half of its doses": 2 * held.sum(1) < held.shape[1],
            "they have far more readings at a dose": (
                counts > MORE_READINGS * np.array(self.design.replicates)
            ).any(1),
            "y lies outside the screen's range, as in other units": (
                (held & ((means < low) | (means > high))).sum(1) > 1
            ),
            f"they are not {self.design.direction}, as its curves are": found.run_against(),
            "they stray from its curve far more than the screen's readings do": (
                misfit > self._weights["misfit"]
            ),
        }
        return np.select(list(faults.values()), list(faults), "").tolist()

    def _read(self, sets: Sequence[Observations]) -> tuple[list[Array], DoseMeans]:
        """Each row's dose by its index, and the means of the rows that have one."""
        sizes = [len(data.x) for data in sets]
        plain = [data.axis.decode(data.x) if data.axis.kind == "log10" else data.x for data in sets]
        dose, y = self.design.index_of(np.concatenate(plain)), np.concatenate([d.y for d in sets])
        curve, known = np.repeat(np.arange(len(sets)), sizes), dose >= 0
        found = self.design.dose_means(curve[known], dose[known], y[known], len(sets))
        return np.split(dose, np.cumsum(sizes)[:-1]), found

    @cached_property
    def _basis(self) -> SplineBasis:
        return SplineBasis(interpolant_knots(self.design.sites))

    def fits(self, sets: Sequence[Observations], options: Options, name: str) -> Iterator[Outcome]:
        design, (doses, found), trained_for = self.design, self._read(sets), self.describe()
        curves, spreads = self.answer(found)
        coefficients = design.restore(interpolant_coefficients(design.sites, curves))
        unlike, noise = self._other_readings(found, curves[:, ::PARTS]), self._noise(curves) ** 2
        doubt = (spreads[:, ::PARTS, :, 1].mean(-1) / DEVIATES[1]) ** 2
        df = np.minimum(found.counts * doubt / noise[:, ::PARTS], 1).sum(1)
        variance, sudden = noise.mean(1), np.zeros_like(spreads[0, 1:])
        logs, told = np.log(noise / variance[:, None]), replace(options, direction=design.direction)
        varies, sure = np.ptp(logs, axis=1) > 2 * np.log(LEAST_RATIO), np.zeros(logs.shape[1])
        counts, (totals, squares) = found.counts, found.about_their_mean()
        for at, data in enumerate(sets):
            why = self._other_design(data, options)
            if why is None and doses[at].min() < 0:
                stray = data.axis.decode(data.x)[doses[at].argmin()]
                why = (
                    f"{stray:g} is not among its doses, {', '.join(f'{d:g}' for d in design.doses)}"
                )
            if why := why or unlike[at]:
                yield fallen_back(*examined_fit(data, options), name, why)
                continue
            rows = Observations(
                design.axis, design.x[doses[at]], data.y, data.weights, kept=data.kept
            )
            p = no_response.p_value_of(
                counts[at], totals[at], squares[at], len(data.y), "increasing"
            )
            flat = no_response.find(rows, told, p)
            summary = PosteriorSummary(
                self._basis, coefficients[at], design.sign, design.scale * spreads[at], sudden
            )
            sigma = design.scale * float(variance[at] * data.weights[0]) ** 0.5
            profile = Profile(design.sites, logs[at], sure, bool(varies[at]), design.axis.kind)
            fit = PosteriorFit(
                options, summary.curve(design.axis),
                Statistics(design.direction, np.nan, float(df[at]), sigma, len(data.x)),
                JointNoise(profile), summary, name, trained_for, rows,
                findings=(flat,) if flat else (), p_value=p,
            )  # fmt: skip
            yield fit, [finding.message for finding in fit.findings]

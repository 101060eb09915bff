"""The paper's own network on its four curves at σ = 0.2, with its fits, losses and bands."""

import json

from study import Study, markdown
from table1 import PUBLISHED

from mcsgen.simulation.paper import GENERATOR_CURVES


def main() -> None:
    study = Study("paper_mlp", __doc__)
    curves = GENERATOR_CURVES[: 1 if study.quick else None]
    study.train(
        "experiment=paper", f"data.curve={','.join(curves)}", "hydra.sweep.subdir=${data.curve}"
    )
    rows = []
    for curve, (gap, _) in zip(curves, PUBLISHED[0.2], strict=False):
        run = json.loads((study.folder / curve / "metrics.json").read_text())
        untrained, plain = (
            run["baselines"][name] for name in ("untrained", "sorted_unconstrained")
        )
        gaps = run["relative_gap"], untrained["relative_gap"], plain["relative_gap"], gap
        overlaps = run["jaccard"], run["least_jaccard"], untrained["jaccard"], plain["jaccard"]
        rows.append(
            [curve, *(f"{value:.1e}" for value in gaps), *(f"{value:.3f}" for value in overlaps)]
        )
    header = "curve,gap,untrained,plain sort,paper's,Jaccard,least,untrained,plain sort"
    study.write("paper_mlp", markdown(header.split(","), rows))
    print(f"The plots are in each curve's folder in {study.folder}")


if __name__ == "__main__":
    main()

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
        point, sorted_fit = run["history"]["point"][-1], run["baselines"]["sorted_unconstrained"]
        rows.append([
            curve, *(f"{value:.1e}" for value in (point["relative_gap"], run["relative_gap"], gap)),
            f"{run['jaccard']:.3f}", f"{run['least_jaccard']:.3f}", f"{sorted_fit['jaccard']:.3f}",
            f"{run['training_seconds']:.0f}",
        ])  # fmt: skip
    header = "curve,gap of stage 1,of stage 2,paper's,Jaccard,least,plain sort's,seconds"
    study.write("paper_mlp", markdown(header.split(","), rows))
    print(f"fits.png, losses.png and bands.png are in each curve's folder in {study.folder}")


if __name__ == "__main__":
    main()

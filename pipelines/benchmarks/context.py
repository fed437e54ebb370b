"""What each context rule, and Zhao's training, costs on 7707 x 6867 x 12 with 8 classes of 4 Gaussians.

python -m pipelines.benchmarks.context
"""

from __future__ import annotations

from pipelines.benchmarks import scenes
from pipelines.benchmarks.measure import arguments, scenemix, verdict

MOST = {"majority": None, "4d-ci": 2, "icm": 2, "2n-ci": 4, "4d-cd": None, "2n-cd": None}


def main() -> None:
    args, source = arguments(__doc__), scenes.aviris(12)
    folder, shape = args.folder, args.shape
    scene, sparse = scenes.scene(folder, source, shape), scenes.sparse_labels(folder, source, shape)
    # Every pixel needs a class, and every class its boundaries, so the reference map is model-labelled.
    model, dense = folder / "context.zarr", folder / "context-reference.tif"
    recipe = ("--recipe", "ml", "--set", "mixture.components=4")
    scenemix("train on patches", "train", scene, "--labels", sparse, *recipe, "-o", model)
    scenemix(
        "make a dense reference map",
        "classify",
        scene,
        "--model",
        model,
        "--context",
        "majority",
        "-o",
        dense,
    )
    runs = {}
    for rule in ("none", *MOST):
        if rule.endswith("cd"):
            scenemix(
                f"train {rule}", "train", scene, "--labels", dense, *recipe, "--context", rule, "-o", model
            )
        classify = ("classify", scene, "--model", model, "--context", rule, "-o", folder / "map.tif")
        runs[rule] = scenemix(rule, *classify, repeats=1 if rule.endswith("cd") else 2)
    zhao = ("--recipe", "zhao", "--set", "sampling.cap=1000000", "-o", model)
    runs["zhao"] = scenemix("train zhao on 1% of the dense map", "train", scene, "--labels", dense, *zhao)
    print()
    for rule, most in MOST.items():
        verdict(f"{rule}: times the per-pixel run", runs[rule].seconds / runs["none"].seconds, most=most)
    verdict("zhao's training: times the per-pixel run", runs["zhao"].seconds / runs["none"].seconds, most=5)
    verdict("peak memory, GB", max(run.megabytes for run in runs.values()) / 1000, most=1.5)


if __name__ == "__main__":
    main()

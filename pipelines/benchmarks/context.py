"""What each context rule, and Zhao's training, costs on 7707 x 6867 x 12 with 8 classes of 4 Gaussians.

python -m pipelines.benchmarks.context
"""

from __future__ import annotations

from pipelines.benchmarks import scenes
from pipelines.benchmarks.measure import arguments, scenemix, verdict

MOST = {"majority": None, "4d-ci": 2, "icm": 2, "2n-ci": 4}
PART = 4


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
    to_map = ("--model", model, "-o", folder / "map.tif")
    runs = {
        rule: scenemix(rule, "classify", scene, "--context", rule, *to_map, repeats=2)
        for rule in ("none", *MOST)
    }
    # The context-dependent rules take many minutes, so they are timed on a part and scaled up.
    part = scenes.scene(folder, source, (shape[0] // PART, shape[1] // PART))
    plain, dependent = scenemix("none, on a part", "classify", part, *to_map, repeats=2), {}
    for rule in ("4d-cd", "2n-cd"):
        train = ("train", scene, "--labels", dense, *recipe, "--context", rule, "-o", model)
        runs[f"train {rule}"] = scenemix(f"train {rule}", *train)
        runs[rule] = scenemix(f"{rule}, on a part", "classify", part, *to_map)
        dependent[rule] = 1 + (runs[rule].seconds - plain.seconds) * PART**2 / runs["none"].seconds
    zhao = ("--recipe", "zhao", "-o", model)
    runs["zhao"] = scenemix("train zhao on 1% of the dense map", "train", scene, "--labels", dense, *zhao)
    print()
    for rule, most in MOST.items():
        verdict(f"{rule}: times the per-pixel run", runs[rule].seconds / runs["none"].seconds, most=most)
    for rule, ratio in dependent.items():
        verdict(f"{rule}: times the per-pixel run", ratio)
    verdict("zhao's training: times the per-pixel run", runs["zhao"].seconds / runs["none"].seconds, most=5)
    verdict("peak memory, GB", max(run.megabytes for run in runs.values()) / 1000, most=1.5)


if __name__ == "__main__":
    main()

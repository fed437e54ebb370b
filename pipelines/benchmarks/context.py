"""What each context rule, and Zhao's training, costs on 7707 x 6867 x 12 with 8 classes of 4 Gaussians.

python -m pipelines.benchmarks.context
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio

from pipelines.benchmarks import scenes
from pipelines.benchmarks.measure import arguments, scenemix, verdict

MOST = {"majority": None, "4d-ci": 2, "icm": 2, "2n-ci": 4}
PART = 4


def one_percent(dense: Path) -> Path:
    """The reference map in squares of 20 pixels, 200 apart, so that every tile of the scene holds some."""
    with rasterio.open(dense) as raster:
        labels = raster.read(1)
    labels[np.arange(labels.shape[0]) % 200 >= 20] = 0
    labels[:, np.arange(labels.shape[1]) % 200 >= 20] = 0
    return scenes.tiled(
        dense.with_name(f"context-sample-{len(labels)}.tif"), labels, labels.shape, compress="deflate"
    )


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
    zhao = {
        "1% labelled": ("--labels", one_percent(dense), "--set", "sampling.rate=1"),
        "all labelled, 1% drawn": ("--labels", dense),
    }
    for name, own in zhao.items():
        runs[name] = scenemix(f"train zhao, {name}", "train", scene, *own, "--recipe", "zhao", "-o", model)
    print()
    for rule, most in MOST.items():
        verdict(f"{rule}: times the per-pixel run", runs[rule].seconds / runs["none"].seconds, most=most)
    for rule, ratio in dependent.items():
        verdict(f"{rule}: times the per-pixel run", ratio)
    for name in zhao:
        verdict(f"zhao, {name}: times the per-pixel run", runs[name].seconds / runs["none"].seconds, most=5)
    verdict("peak memory, GB", max(run.megabytes for run in runs.values()) / 1000, most=1.5)


if __name__ == "__main__":
    main()

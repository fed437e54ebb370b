"""A simulated analyst labels suggested points, or random ones, at the same budget.

    python -m pipelines.accuracy.labelling_loop [--scene SCENE --truth LABELS [--field NAME]]

The truth answers for the analyst, who passes over a point where it is silent. The default is Indian Pines.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import scenemix as sm
from pipelines.accuracy.cases import Case, as_cube, cases_of, indian_pines, mapped

_FIRST_POINTS = 3


def loop(case: Case, strategy: str, seed: int, rounds: int, points: int) -> Iterator[dict]:
    """Accuracy on all the truth that is not yet labelled, before each round and after the last."""
    random, truth, cube = np.random.default_rng(seed), case.truth, as_cube(case.values)
    known = np.zeros(truth.shape, bool)
    for code in np.unique(truth[truth > 0]):
        known.flat[random.permutation(np.flatnonzero(truth == code))[:_FIRST_POINTS]] = True
    for done in range(rounds + 1):
        model, left = sm.train(cube, truth * known, seed=seed), (truth > 0) & ~known
        right = pd.Series((mapped(case.values, model)[0] == truth)[left])
        yield {
            "strategy": strategy,
            "seed": seed,
            "labels": int(known.sum()),
            "overall": 100 * right.mean(),
            "average": 100 * right.groupby(truth[left]).mean().mean(),
        }
        if done == rounds:
            break
        places = random.permutation(truth.size)
        if strategy == "suggested":
            # Twice what the share of ground with an answer calls for; random points make up any shortfall.
            asked = sm.suggest(cube, model, count=min(int(2 * points / left.mean()), 5000))
            first = asked.geometry.y.astype(int) * truth.shape[1] + asked.geometry.x.astype(int)
            places = pd.unique(np.concatenate([first, places]))
        known.flat[places[left.flat[places]][:points]] = True


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--scene", nargs="+")
    parser.add_argument("--truth", help="dense labels of the scene")
    parser.add_argument("--field")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2, 3, 4])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--points", type=int, default=30, help="labels in each round")
    parser.add_argument("--output", type=Path, default=Path("results/accuracy/labelling_loop.csv"))
    given = parser.parse_args(arguments)
    if bool(given.scene) != bool(given.truth):
        parser.error("--scene and --truth go together")
    case = (cases_of("own", given.scene, given.truth, given.field) if given.scene else indian_pines())[0]
    rows = pd.DataFrame(
        row
        for seed in given.seeds
        for strategy in ("suggested", "random")
        for row in loop(case, strategy, seed, given.rounds, given.points)
    )
    given.output.parent.mkdir(parents=True, exist_ok=True)
    rows.to_csv(given.output, index=False)
    print(rows.pivot_table(["overall", "average"], "labels", "strategy").round(1).to_string())
    last = rows[rows.labels == rows.labels.max()].pivot_table("overall", "seed", "strategy")
    print(f"\nSuggested points end ahead on {(last.suggested > last.random).sum()} of {len(last)} seeds.")


if __name__ == "__main__":
    main()

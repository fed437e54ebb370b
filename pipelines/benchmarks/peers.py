"""What an analyst would run instead, block by block from file to file.

python -m pipelines.benchmarks.peers floor|spectral|mixtures|forest SCENE LABELS MAP [ROWS]

It prints the seconds spent on the blocks, so that a slow peer can be timed on the first ROWS rows.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

import numpy as np
import rasterio
from rasterio.windows import Window

Predict = Callable[[np.ndarray], np.ndarray]


def floor(pixels: np.ndarray, codes: np.ndarray) -> Predict:
    """No classifier at all: reading the scene and writing a map."""
    return lambda block: block[0] >> 4


def spectral(pixels: np.ndarray, codes: np.ndarray) -> Predict:
    import spectral as spy

    spy.settings.show_progress = False
    classifier = spy.GaussianClassifier(spy.create_training_classes(pixels[None], codes[None]))
    return lambda block: classifier.classify_image(np.moveaxis(block, 0, -1))


def mixtures(pixels: np.ndarray, codes: np.ndarray) -> Predict:
    from sklearn.mixture import GaussianMixture

    classes = np.unique(codes)
    models = [GaussianMixture(4, random_state=0).fit(pixels[codes == code]) for code in classes]

    def predict(block: np.ndarray) -> np.ndarray:
        table = block.reshape(len(block), -1).T.astype(float)
        return classes[np.argmax([model.score_samples(table) for model in models], axis=0)]

    return predict


def forest(pixels: np.ndarray, codes: np.ndarray) -> Predict:
    from sklearn.ensemble import RandomForestClassifier

    model = RandomForestClassifier(200, random_state=0, n_jobs=-1).fit(pixels, codes)
    return lambda block: model.predict(block.reshape(len(block), -1).T)


def main(name: str, scene: str, labels: str, output: str, rows: str | None = None) -> None:
    with (
        rasterio.Env(GDAL_CACHEMAX=64 * 2**20),
        rasterio.open(scene) as source,
        rasterio.open(labels) as truth,
    ):
        corner = Window(0, 0, min(source.width, 512), min(source.height, 512))  # where the labels are
        codes = truth.read(1, window=corner)
        fit = {peer.__name__: peer for peer in (floor, spectral, mixtures, forest)}[name]
        predict = fit(source.read(window=corner)[:, codes > 0].T.astype(float), codes[codes > 0])
        start = time.perf_counter()
        profile = {**source.profile, "count": 1, "dtype": "uint8", "compress": "deflate", "zlevel": 1}
        with rasterio.open(output, "w", **profile) as target:
            for _, window in source.block_windows():
                if rows is None or window.row_off < int(rows):
                    label = predict(source.read(window=window)).reshape(window.height, window.width)
                    target.write(label.astype(np.uint8), 1, window=window)
        print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Train from a dense reference map and classify, against `dask scheduler` and `dask worker` processes.

python -m pipelines.cluster [--scheduler ADDRESS]

Without an address it starts a scheduler and two workers on loopback.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from distributed import Client

import scenemix as sm
from pipelines.benchmarks import scenes
from pipelines.benchmarks.measure import arguments, scenemix


@contextmanager
def own_cluster(workers: int = 2) -> Iterator[str]:
    with ExitStack() as stack:
        record = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "scheduler.json"

        def start(*args: str) -> subprocess.Popen[bytes]:
            local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
            command = [sys.executable, "-m", "dask", *args, *local, "--scheduler-file", str(record)]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)
            return process

        scheduler = start("scheduler", "--port", "0")
        start("worker", "--nworkers", str(workers), "--nthreads", "1", "--memory-limit", "1GB")
        while not (record.exists() and record.read_text().rstrip().endswith("}")):
            if scheduler.poll() is not None:
                raise SystemExit("The scheduler did not start.")
            time.sleep(0.1)
        address = json.loads(record.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address


def main() -> None:
    args, source = (
        arguments(__doc__, scheduler="A running scheduler whose workers see --folder."),
        scenes.landsat(),
    )
    scene, dense = (
        scenes.scene(args.folder, source, args.shape),
        scenes.dense_labels(args.folder, source, args.shape),
    )
    model, result = args.folder / "cluster-model.zarr", args.folder / "cluster-map.zarr"
    with nullcontext(args.scheduler) if args.scheduler else own_cluster() as address:
        with Client(address, set_as_default=False) as client:
            cores = sum(client.nthreads().values())
        there = ("--scheduler", address)
        zhao = ("--recipe", "zhao", "--set", "priors=proportional")
        runs = {
            "training": scenemix("train", "train", scene, "--labels", dense, *zhao, "-o", model, *there),
            "classifying": scenemix("classify", "classify", scene, "--model", model, "-o", result, *there),
        }
    for name, run in runs.items():
        print(f"{name}: {run.seconds * cores / 3600:.4f} core-hours on {cores} cores")
    warnings.simplefilter("ignore", sm.ScenemixWarning)  # The overlap with the training labels is meant.
    agreement = sm.assess(result, dense).to_dict()["overall_accuracy"]
    print(f"Agreement with the reference that it trained on: {agreement:.1%}")


if __name__ == "__main__":
    main()

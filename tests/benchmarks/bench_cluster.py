"""What the Dask path shuffles, and what a second worker gains."""

import logging
import tempfile
import timeit
from functools import partial
from pathlib import Path

import geopandas
from distributed import Client, LocalCluster
from harness import duration, header, row, times
from synthetic import BATCH, buildings

from shapehash import distributed

BATCHES = 10


def shuffled_bytes(dask_worker):
    """What this worker has received and spooled in shuffles, as Dask's own metrics have it."""
    metrics = dask_worker.digests_total.items()
    return sum(v for k, v in metrics if k[0] == "p2p" and k[-2:] == ("disk-write", "bytes"))


def main():
    header("Route", "Shuffled, an item", "One worker", "Two workers", "Gain")
    with tempfile.TemporaryDirectory() as name:
        folder, figures = Path(name), {"exact": [], "lsh": []}
        (folder / "in").mkdir()
        for number in range(BATCHES):
            geopandas.GeoDataFrame(geometry=buildings(number)).to_parquet(
                folder / f"in/{number}.parquet"
            )
        geopandas.GeoDataFrame(geometry=buildings(0)[:2000]).to_parquet(
            folder / "few.parquet", row_group_size=500
        )
        for workers in 1, 2:
            options = {
                "threads_per_worker": 1,
                "silence_logs": logging.ERROR,
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
            }
            with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
                for method, runs in figures.items():
                    pairs = partial(distributed.pairs, method=method)
                    pairs([folder / "few.parquet"] * 4, output=folder / f"warm {method} {workers}")
                    before = sum(client.run(shuffled_bytes).values())
                    work = partial(pairs, folder / "in", output=folder / f"{method} {workers}")
                    runs.append(
                        (
                            timeit.timeit(work, number=1),
                            sum(client.run(shuffled_bytes).values()) - before,
                        )
                    )
    for route, ((one, _), (two, size)) in zip(("boxes", "lsh"), figures.values(), strict=True):
        row(
            route,
            f"{size / (BATCHES * BATCH):,.0f} bytes",
            duration(one),
            duration(two),
            times(one / two),
        )

"""Tell cars from buses by their five nearest tracks under d_Q.

This repeats Section 4.4 of Phillips and Tang, "Simple Distances for Trajectories via Landmarks", on
the UCI "GPS Trajectories" set (Cruz, Macedo, Barreto and Guimaraes; doi:10.24432/C54S5Z).

Usage: python examples/cars_and_buses.py POINTS.parquet
The table has a row for each point, in order of travel, with the columns id, lon, lat and label.
"""

import sys

import numpy as np
import pandas

import shapehash as sh

HELD_OUT = {"car": 23, "bus": 13}


def mean_error(points, seeds=20, splits=200):
    journeys = [rows for _, rows in points.groupby("id") if len(rows) >= 10]
    tracks = [rows[["lon", "lat"]].to_numpy() for rows in journeys]
    labels = np.array([rows["label"].iloc[0] for rows in journeys])
    errors = []
    for seed in range(seeds):
        with sh.TrajectoryIndex(landmarks=20, crs="EPSG:4326", seed=seed) as index:
            index.add(tracks)
            nearest_first = index.search(tracks, k=len(tracks)).right.reshape(len(tracks), -1)
        rng = np.random.default_rng(seed)
        for _ in range(splits):
            unseen = np.zeros(len(tracks), bool)
            for label, count in HELD_OUT.items():
                unseen[rng.choice(np.flatnonzero(labels == label), count, replace=False)] = True
            ranked = nearest_first[unseen]
            neighbours = ranked[~unseen[ranked]].reshape(len(ranked), -1)[:, :5]
            right_votes = (labels[neighbours] == labels[unseen, None]).sum(axis=1)
            errors.append(np.mean(right_votes < 3))
    return np.mean(errors)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(f"Mean error: {mean_error(pandas.read_parquet(sys.argv[1])):.4f}")

"""Index some rides, and find those nearest to one of them, in metres."""

from pathlib import Path

import shapehash as sh

here = Path(__file__).parent
with sh.TrajectoryIndex(here.parent / "indexes/rides.shapehash") as index:
    index.add(sh.read(here / "rides.csv"), replace=True)
    for metric in "dq", "frechet":
        print(f"Nearest to the ride to work, by {metric}:")
        for _, name, metres in index.search(index.get("to work"), k=3, metric=metric):
            print(f"{metres:8.0f} m  {name}")

"""Index some texts by their word counts, and find those most like a new one."""

from collections import Counter
from pathlib import Path

import shapehash as sh

TEXTS = {
    "delay": "the train to the coast is delayed by a fault on the line",
    "delay again": "the train to the city is delayed by a fault on the line",
    "cancelled": "the ferry to the island is cancelled because of the wind",
    "lost": "a blue umbrella was found on platform two",
}

path = Path(__file__).parents[1] / "indexes/texts.shapehash"
with sh.HistogramIndex(path) as index:
    index.add([Counter(text.split()) for text in TEXTS.values()], ids=list(TEXTS), replace=True)
    query = Counter(["the", "train", "to", "the", "coast", "is", "delayed", "by", "a", "fault"])
    for _, name, score in index.search(query, k=3):
        print(f"{score:.2f}  {name}")

"""Run shapehash and its peers side by side, and print the figures as Markdown.

Usage: SHAPEHASH_DATA=FOLDER python tests/benchmarks/run.py [TOPIC ...]
"""

import importlib
import os
import sys
from pathlib import Path

HERE = Path(__file__).parent
TOPICS = [path.stem.removeprefix("bench_") for path in sorted(HERE.glob("bench_*.py"))]

if __name__ == "__main__":
    if not os.environ.get("SHAPEHASH_DATA") or set(sys.argv[1:]) - set(TOPICS):
        sys.exit(f"{__doc__}\nTopics: {', '.join(TOPICS)}")
    for library in "OMP", "OPENBLAS", "MKL", "RAYON":
        os.environ[f"{library}_NUM_THREADS"] = "1"
    sys.path.insert(0, str(HERE.parent))
    for topic in sys.argv[1:] or TOPICS:
        print(f"\n## {topic}", flush=True)
        importlib.import_module(f"bench_{topic}").main()

"""How long the command keeps a new user waiting."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import header, limit, timed
from support.running import ROOT


def main():
    with tempfile.TemporaryDirectory() as cache:

        def run(*arguments):
            command = [Path(sys.executable).with_name("shapehash"), *arguments]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(command, capture_output=True, check=True, env=environment, cwd=ROOT)

        header("Command", "Measured", "At most")
        limit("`--help`", timed(lambda: run("--help"))[0], 0.3)
        example, start = ("dedupe", "examples/buildings.geojson"), time.perf_counter()
        run(*example)
        limit("The README's `dedupe`, first use", time.perf_counter() - start, 30)
        limit("The same afterwards", timed(lambda: run(*example))[0], 2)

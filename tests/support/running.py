import csv
import io
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Outcome(NamedTuple):
    out: str
    err: str

    @property
    def header(self):
        return self.out.partition("\n")[0].split(",")

    @property
    def rows(self):
        return list(csv.reader(io.StringIO(self.out, newline="")))[1:]

    @property
    def pairs(self):
        return [(row[0], row[1]) for row in self.rows]

    @property
    def scores(self):
        return [float(row[2]) for row in self.rows]

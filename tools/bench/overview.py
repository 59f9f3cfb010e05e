"""One picture of quality against time, from the tables that two benchmarks have filed."""

import json
from pathlib import Path
from statistics import fmean

from fetlab.lab import style
from fetlab.lab.draw.tradeoffs import quality_against_speed
from fetlab.lab.evaluation.results import Results
from fetlab.lab.study import png
from tools.bench.contest import PEER, Rows

TIME = f"processor time, {PEER} = 1"

# Each benchmark, and the methods of its first table that are drawn.
SHOWN = {
    "superresolve": ("steered", "steered, fast", "selfsim", "flow", "linear", PEER),
    "interpolate": ("aligned, best", "aligned, fast", "star", "mvtools", PEER),
}


def draw(folder: Path) -> None:
    """Write quality_against_time.png, if both benchmarks' JSON is in `folder`."""
    if all((folder / f"{name}.json").exists() for name in SHOWN):
        style.apply()
        figure = quality_against_speed({name: _points(folder, name) for name in SHOWN}, TIME, 1)
        (folder / "quality_against_time.png").write_bytes(png(figure))


def _points(folder: Path, name: str) -> Rows:
    rows, *_ = json.loads((folder / f"{name}.json").read_bytes())["tables"].values()
    results = Results(rows)

    def mean(method: str, measure: str) -> float:
        return fmean(results.scores(method, measure).values())

    return [
        {
            "method": each,
            "psnr": mean(each, "psnr"),
            "seconds": mean(each, "seconds") / mean(PEER, "seconds"),
        }
        for each in SHOWN[name]
        if each in results.methods
    ]

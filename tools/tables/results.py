"""The tables of docs/results.md, and the README's summary of them."""

import json
from collections.abc import Callable
from pathlib import Path
from statistics import fmean

from fetlab.lab.evaluation.evidence import committed
from fetlab.lab.evaluation.results import Difference, Results
from tools.bench.contest import PEER, Rows

FOLDER = Path(__file__).parents[2] / "figures" / "bench"


def marked(difference: Difference) -> str:
    """A mean with its interval, in bold if the whole interval is above zero."""
    return f"**{difference}**" if difference.is_lead else str(difference)


def scores(results: Results, ours: str) -> Rows:
    """A row for each method: its score on each clip, their mean, and the lead of ours over it."""
    rows = []
    for method in results.methods:
        own = results.scores(method)
        lead = None if method == ours else marked(results.difference(ours, method))
        rows.append({"method": method, **own, "mean": fmean(own.values()), "our lead": lead})
    return rows


def _timed(results: Results, ours: str) -> Rows:
    def relative(method: str) -> float | None:
        own, other = (sum(results.scores(each, "seconds").values()) for each in (method, PEER))
        return own / other if own else None

    return [row | {"time": relative(row["method"])} for row in scores(results, ours)]


def _results(benchmark: str, table: str) -> Results:
    return Results(committed(benchmark)[table])


def _noise() -> Results:
    *_, rows = committed("noise").values()
    clips = [column for column in rows[0] if column not in ("method", "mean")]
    shown = (row for row in rows if row["method"] != "the best of those")
    return Results(
        [{"method": row["method"], "clip": c, "psnr": row[c]} for row in shown for c in clips]
    )


def _with_lead(benchmark: str, ours: str, baseline: str, measure: str = "psnr") -> Rows:
    """A column for each of a benchmark's tables: each method's mean, and then one lead."""
    tables = {title: Results(rows) for title, rows in committed(benchmark).items()}
    methods = dict.fromkeys(method for each in tables.values() for method in each.methods)
    means = [
        {"method": method}
        | {
            title: fmean(each.scores(method, measure).values()) if method in each.methods else None
            for title, each in tables.items()
        }
        for method in methods
    ]
    leads = {
        title: marked(each.difference(ours, baseline, measure))
        for title, each in tables.items()
        if baseline in each.methods
    }
    return [*means, {"method": f"lead of '{ours}' over '{baseline}'", **leads}]


def _savings() -> Rows:
    rows, *_ = committed("auto").values()
    table = []
    for row in rows:
        saved = {key.split()[0]: -value for key, value in row.items() if " " in key}
        cells = {clip: f"{value:.1f}" for clip, value in saved.items()}
        table.append({"baseline": row["anchor"], **cells, "mean": marked(Difference.of(saved))})
    return table


def _speed(column: str) -> Rows:
    clips = list(committed("speed").items())[:3]
    return [
        {"command": same[0]["command"]}
        | {clip: row[column] for (clip, _), row in zip(clips, same, strict=True)}
        for same in zip(*(rows for _, rows in clips), strict=True)
    ]


def _memory() -> Rows:
    small, *large = committed("memory").items()
    rows = {row["verb"]: dict(list(row.items())[:3]) for row in small[1]}
    for title, table in large:
        for row in table:
            rows[row["verb"]][f"MB, {title}"] = row["MB"]
    return list(rows.values())


def _headline() -> Rows:
    contests = [
        ("blurred frames, 4 clips", _results("superresolve", "fet"), "steered", "flow", "psnr"),
        ("real motion blur, 5 clips", _results("superresolve", "blur"), "steered", "flow", "psnr"),
        (
            "fast objects, 3 clips (moving parts only)",
            _results("subject", "objects, 360"),
            *("steered", "without layers", "subject"),
        ),
        ("sensor noise, 4 cameras", _noise(), "denoise", "Degrain3, then bm3d", "psnr"),
        (
            "interpolation, 5 scenes",
            _results("interpolate", "sharp"),
            "aligned, best",
            "mvtools",
            "psnr",
        ),
    ]
    names = {
        "flow": "optical flow",
        "without layers": "fetlab without layers",
        "mvtools": "MVTools",
    }
    return [
        {
            "task": task,
            "baseline": names.get(baseline, baseline),
            "its PSNR": fmean(results.scores(baseline, measure).values()),
            "fetlab": fmean(results.scores(ours, measure).values()),
            "our lead": marked(results.difference(ours, baseline, measure)),
        }
        for task, results, ours, baseline, measure in contests
    ]


def _origins() -> Rows:
    found: dict[tuple[str, str], list[str]] = {}
    for path in sorted(FOLDER.glob("*.json")):
        record = json.loads(path.read_bytes())
        found.setdefault((record["fetlab"], record["machine"]["processor"]), []).append(path.stem)
    return [
        {"benchmarks": ", ".join(names), "version of fetlab": version, "processor": processor}
        for (version, processor), names in sorted(found.items(), reverse=True)
    ]


TABLES: dict[str, Callable[..., Rows]] = {
    "headline": _headline,
    "origins": _origins,
    "superresolve": lambda clips: _timed(_results("superresolve", clips), "steered"),
    "interpolate": lambda: _timed(_results("interpolate", "sharp"), "aligned, best"),
    "subject": lambda: _with_lead("subject", "steered", "without layers", "subject"),
    "shutter": lambda: _with_lead("shutter", "given the angle", "interpolate"),
    "night": lambda: _with_lead("night", "denoise", "fftdnoiz, then steered"),
    "noise": lambda: scores(_noise(), "denoise"),
    "savings": _savings,
    "speed": _speed,
    "memory": _memory,
    "first": lambda benchmark: next(iter(committed(benchmark).values())),
}

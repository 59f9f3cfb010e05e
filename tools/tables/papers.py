"""The tables of docs/claims.md: the papers' claims beside our measurements."""

from collections.abc import Callable
from typing import Any

from fetlab.lab.evaluation import evidence
from fetlab.lab.evaluation.evidence import CURVES, committed
from fetlab.lab.evaluation.results import Difference, Results
from tools.bench.contest import Rows
from tools.tables.results import marked


def _marked(rows: Rows) -> Rows:
    def cell(value: Any) -> Any:
        return marked(value) if isinstance(value, Difference) else value

    return [{key: cell(value) for key, value in row.items()} for row in rows]


def _selfsim() -> Rows:
    results = Results([row for rows in committed("superresolve").values() for row in rows])
    rows = []
    for baseline in ("flow", "flow, as published"):
        gains = results.gains("selfsim", baseline)
        extremes = {"smallest": min(gains.values()), "largest": max(gains.values())}
        rows.append({"gain of selfsim over": baseline, "mean": Difference.of(gains), **extremes})
    return _marked(rows)


def _crossing() -> Rows:
    clips = {each["clip"]: each for each in committed("crossing")[CURVES]}
    return _marked(evidence.coding_gains(clips))


def _trellis() -> Rows:
    tables = (rows for title, rows in committed("trellis").items() if "BD-PSNR" in title)
    rows = [row for table in tables for row in table if row["clip"] != "mean"]
    return _marked(
        [
            {"scheme": key, "gain": Difference.of({r["clip"].split("/")[1]: r[key] for r in rows})}
            for key in list(rows[0])[1:]
        ]
    )


def _star() -> Rows:
    return _marked(evidence.comparisons(committed("star")["scores"]))


def _verdicts() -> Rows:
    fair, _ = _selfsim()
    coding, true = _crossing()
    over_mci, over_aobmc, *_ = _star()
    rows = [
        (
            "1, 2",
            "Self-similarity beats optical flow by up to 6 dB",
            f"{fair['mean']} with our reading of the method",
            "not testable without the original method",
        ),
        (
            "2",
            "Choosing frames and QPs beats two fixed schemes by up to 1.3 and 1.8 dB",
            f"peaks of {coding['peak over hr']} and {coding['peak over mr']}",
            "reproduced in part",
        ),
        (
            "2",
            "It beats both at every rate",
            f"mean {coding['mean']}, worst rate {coding['least']}; "
            f"mean against the ground truth {true['mean']}",
            "not reproduced",
        ),
        (
            "3",
            "STAR beats block motion compensation (MCI), by 1.5 dB on the sequences that we have",
            over_mci["as published"],
            "reproduced in part",
        ),
        (
            "3",
            "STAR beats its best baseline (AOBMC), by 0.85 dB on those",
            over_aobmc["as published"],
            "not confirmed",
        ),
    ]
    return [dict(zip(("paper", "claim", "our gain (dB)", "verdict"), r, strict=True)) for r in rows]


TABLES: dict[str, Callable[..., Rows]] = {
    "verdicts": _verdicts,
    "selfsim": _selfsim,
    "crossing": _crossing,
    "trellis": _trellis,
    "star": _star,
}

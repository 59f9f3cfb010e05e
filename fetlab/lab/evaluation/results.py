"""Scores for each clip and method, and the differences between methods with their uncertainty."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from fetlab.lab.evaluation.clips import source_of
from fetlab.lab.study import markdown_table
from fetlab.runtime.errors import FetlabError

TITLES = {"psnr": "PSNR (dB)", "ssim": "SSIM (%)", "subject": "subject (dB)", "seconds": "seconds"}


class Difference(NamedTuple):
    """A mean over sources, half the width of its 95% interval, and how many sources are above 0.

    With one source there is no interval, and `margin` is None.
    """

    mean: float
    margin: float | None
    wins: int
    sources: int

    @classmethod
    def of(cls, by_clip: Mapping[str, float]) -> "Difference":
        """Clips of one source are averaged first. The interval is Student's."""
        groups = defaultdict(list)
        for clip, value in by_clip.items():
            groups[source_of(clip)].append(value)
        values = np.array([np.mean(each) for each in groups.values()])
        count = len(values)
        margin = float(stats.t.ppf(0.975, count - 1) * stats.sem(values)) if count > 1 else None
        return cls(float(values.mean()), margin, int((values > 0).sum()), count)

    @property
    def is_lead(self) -> bool:
        """Whether the whole interval lies above zero."""
        return self.margin is not None and self.mean > self.margin

    def __str__(self) -> str:
        margin = "" if self.margin is None else f" ± {self.margin:.2f}"
        return f"{self.mean:+.2f}{margin}".replace("-", "−")


@dataclass(frozen=True)
class Table:
    """Rows that print whole, in a terminal and in a notebook."""

    rows: list[dict[str, Any]]

    def shown(self) -> list[dict[str, Any]]:
        """The rows as a reader sees them."""
        return self.rows

    def _repr_markdown_(self) -> str:
        return markdown_table(self.shown())

    def __repr__(self) -> str:
        return self._repr_markdown_()


@dataclass(frozen=True, repr=False)
class Results(Table):
    """A row for each clip and method, with `clip`, `method` and the keys of `TITLES`."""

    def shown(self) -> list[dict[str, Any]]:
        rows = (row | {"ssim": 100 * row["ssim"]} if "ssim" in row else row for row in self.rows)
        return [{TITLES.get(key, key): value for key, value in row.items()} for row in rows]

    @property
    def methods(self) -> list[str]:
        """Their names, in order."""
        return list(dict.fromkeys(row["method"] for row in self.rows))

    def scores(self, method: str, measure: str = "psnr") -> dict[str, float]:
        """One method's scores, by clip."""
        if method not in self.methods or measure not in TITLES:
            raise FetlabError(
                f"choose a method from {self.methods} and a measure from {list(TITLES)}"
            )
        own = (row for row in self.rows if row["method"] == method)
        return {row["clip"]: row[measure] for row in own if row.get(measure) is not None}

    def gains(self, method: str, baseline: str, measure: str = "psnr") -> dict[str, float]:
        """By clip, how far one method is above another. Rendered clips count only on their own."""
        ours, theirs = self.scores(method, measure), self.scores(baseline, measure)
        clips = [clip for clip in ours if clip in theirs]
        real = [clip for clip in clips if not clip.endswith(("(rendered)", "(animated)"))]
        if not clips:
            raise FetlabError(f"no clip has a {measure} for both {method} and {baseline}")
        return {clip: ours[clip] - theirs[clip] for clip in real or clips}

    def difference(self, method: str, baseline: str, measure: str = "psnr") -> Difference:
        """The mean of those gains, and its uncertainty."""
        return Difference.of(self.gains(method, baseline, measure))

    def against(self, baseline: str, measure: str = "psnr", methods: Iterable[str] = ()) -> Table:
        """A row for each other method: its mean difference, the 95% interval, and its wins."""
        others = [each for each in methods or self.methods if each != baseline]
        found = {each: self.difference(each, baseline, measure) for each in others}
        return Table(
            [
                {"method": method, "baseline": baseline, **each._asdict()}
                for method, each in found.items()
            ]
        )

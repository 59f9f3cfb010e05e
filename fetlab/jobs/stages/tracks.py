"""The stage that gathers the paths of the fast objects into one table."""

import csv
import math
from pathlib import Path
from typing import Any, NamedTuple

from fetlab.jobs.excerpt import Excerpt, Stage
from fetlab.video.notices import notice
from fetlab.video.writing.atomic import atomic, writing

COLUMNS = ("object", "frame", "seconds", "x", "y")


class Sighting(NamedTuple):
    """One object in one excerpt.

    Attributes
    ----------
    rows
        Each output frame's number in the whole video, and the object's x and y in it.
    entering, leaving
        Where it is in the excerpt's first input frame, and in the first of the next excerpt.
    """

    rows: list[tuple[int, float, float]]
    entering: tuple[float, float] | None
    leaving: tuple[float, float] | None
    radius: float


class Tracks(Stage):
    """`rows` has a dict of `COLUMNS` for each object and output frame, once the chain has run."""

    def __init__(self) -> None:
        self.rows: list[dict[str, float]] = []
        self._first: int | None = None
        self._leaving: dict[int, tuple[int, tuple[float, float]]] = {}
        self._objects = 0

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, None]:
        if self._first is None:
            self._first, self._step = excerpt.output, excerpt.spacing / float(self.info.rate)
        return excerpt, None

    def collect(self, notes: list[Any]) -> None:
        known, self._leaving = self._leaving, {}
        for rows, entering, leaving, radius in (Sighting(*note) for note in notes if note[0]):
            same = (
                number
                for number, (frame, place) in known.items()
                if frame == rows[0][0] and entering and math.dist(place, entering) < radius / 2
            )
            if (number := next(same, None)) is None:
                number, self._objects = self._objects, self._objects + 1
            known.pop(number, None)
            if leaving:
                self._leaving[number] = rows[-1][0] + 1, leaving
            for output, x, y in rows:
                if -0.5 <= x <= self.info.width - 0.5 and -0.5 <= y <= self.info.height - 0.5:
                    frame = output - (self._first or 0)
                    values = number, frame, round(frame * self._step, 9), *self._as_shown(x, y)
                    self.rows.append(dict(zip(COLUMNS, values, strict=True)))

    def summary(self) -> str:
        return f", {self._objects} fast object{'s' * (self._objects != 1)} tracked"

    def deliver(self, target: Path | list[Any], overwrite: bool) -> None:
        """Write the table as CSV, or add its rows to a list."""
        rows = sorted(self.rows, key=lambda row: (row["object"], row["frame"]))
        if not rows:
            notice("no fast object was found, so the table of tracks is empty")
        if isinstance(target, list):
            target += rows
            return
        with (
            atomic(target, overwrite=overwrite) as draft,
            writing(target),
            draft.open("w", newline="") as file,
        ):
            table = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            table.writeheader()
            table.writerows(rows)

    def _as_shown(self, x: float, y: float) -> tuple[float, float]:
        """A place in the picture as a player turns and mirrors it."""
        width, height = self.info.width, self.info.height
        for _ in range(round(self.info.rotation / 90) % 4):
            x, y, width, height = y, width - 1 - x, height, width
        return round(width - 1 - x if self.info.mirrored else x, 3), round(y, 3)

"""Eight frames from one, scored on the moving subject, with and without layers."""

from pathlib import Path
from typing import Any
from unittest.mock import patch

from fetlab.lab.data.scenes.camera import film
from fetlab.lab.evaluation.engine import evaluate
from tools.bench.contest import Rows

CAMERAS: dict[str, dict[str, Any]] = {
    "360": {},
    "360, in light": {"light": True},
    "90": {"shutter": 90},
}


def run(clips: Path | None) -> dict[str, Rows]:
    """Film the clips in the folder's `objects` and `highspeed`, or else the rendered ball."""
    folders = [clips / name for name in ("objects", "highspeed")] if clips else []
    sets: dict[str, object] = {each.name: each for each in folders if each.is_dir()}
    sets = sets or {"rendered": {"ball (rendered)": film("ball", (384, 216), 12, parts=8)[1]}}
    tables = {}
    for name, found in sets.items():
        for title, camera in list(CAMERAS.items())[: 1 if name == "highspeed" else None]:
            rows = evaluate(["repeat", "steered"], found, "superresolve", factor=8, **camera).rows
            with patch("fetlab.api._layers", return_value=[]):
                rows += evaluate(
                    {"without layers": "steered"}, found, "superresolve", factor=8, **camera
                ).rows
            tables[f"{name}, {title}"] = rows
    return tables

"""A notebook's handle on its profile and on where its figures go."""

import io
import json
import os
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import PIL.Image
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from fetlab.jobs.versions import library_versions
from fetlab.lab import style
from fetlab.lab.data import datasets
from fetlab.lab.loops import gif
from fetlab.lab.profiles import profile_named
from fetlab.runtime import notebook
from fetlab.video.clip import Clip

Rows = Sequence[Mapping[str, Any]]


class Study:
    """Shows figures and tables, and files each beside the JSON it was drawn from.

    Parameters
    ----------
    profile
        "default" or "paper".
    folder
        Where to write. Left empty, nothing is written, so reading a notebook changes no file.
    own_video
        A clip of the reader's: its path, or its name in `data/raw`.
    """

    def __init__(self, profile: str = "default", folder: str = "", own_video: str = "") -> None:
        self.profile = profile_named(profile)
        self.folder = Path(folder) if folder else None
        self._named = datasets.find_clip(own_video) if own_video else ""
        style.apply()
        notebook.report_every_cell()

    @cached_property
    def own(self) -> dict[str, datasets.Sample]:
        """The reader's clips by name, each once: `own_video` first, then those in `data/raw`."""
        return datasets.user_clips(self.profile, self._named)

    def own_clip(self) -> datasets.Sample | None:
        """The first of `own`, if any, for a notebook that runs on one clip. It says which."""
        if not self.own:
            return None
        name, *others = self.own
        unused = f" To use {' or '.join(others)} instead, set `own_video`." if others else ""
        _remark(f"This notebook runs on your clip {name}.{unused}")
        return self.own[name]

    def checks_apply(self) -> bool:
        """Whether to run checks that hold for the sample clips only. If not, it says so."""
        if self.own:
            _remark(
                "These checks are skipped: they, and the conclusions in the text, "
                "are about the sample clips and need not hold for yours."
            )
        return not self.own

    def introduce(self) -> None:
        """Tell the reader at which size the outputs were made."""
        width, height = self.profile.size
        say(
            f"*These outputs use the `{self.profile.name}` profile: clips are scaled to fit "
            f"{width}x{height} pixels, and have up to {self.profile.frames} captured frames. "
            "The [glossary](../docs/glossary.md) defines the terms.*"
        )

    def figure(self, name: str, draw: Callable[..., Any], data: Any, **pictures: Any) -> None:
        """Show `draw(data, **pictures)`. `data` goes through JSON first; pixels do not."""
        figure = draw(self._record(name, data), **pictures)
        image = png(figure)
        if self.folder:
            (self.folder / f"{name}.png").write_bytes(image)
        display(Image(image))

    def loop(self, name: str, panels: Mapping[str, Clip], seconds: float) -> None:
        """File labelled clips as a GIF. A Markdown cell shows it, which keeps a notebook light."""
        if self.folder:
            self._record(name, {"panels": list(panels), "seconds": seconds})
            (self.folder / f"{name}.gif").write_bytes(gif(panels, seconds))

    def table(self, name: str, rows: Rows, digits: int = 2) -> None:
        """Show rows that share their keys."""
        plain = [{key: _as_text(value) for key, value in row.items()} for row in rows]
        display(Markdown(markdown_table(self._record(name, plain), digits)))

    def _record(self, name: str, data: Any) -> Any:
        record = {"profile": asdict(self.profile), "machine": machine(), "data": data}
        text = json.dumps(record, indent=1, default=lambda value: np.asarray(value).tolist())
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")
        return json.loads(text)["data"]


def _as_text(value: Any) -> Any:
    """A mean with its interval is a named tuple, which JSON would turn into a bare list."""
    return str(value) if hasattr(value, "margin") else value


def say(text: str) -> None:
    """Show measured figures in prose. nbval skips Markdown, so assert what the text claims."""
    display(Markdown(text))


def _remark(text: str) -> None:
    # Without a plain-text form, which nbval would count among the cell's outputs.
    display({"text/markdown": f"*{text}*"}, raw=True)


def png(figure: Figure | Iterable[tuple[Figure, float]]) -> bytes:
    """Render and close a figure, with a palette that keeps notebooks light.

    Pairs of a figure and the seconds to show it make an animated PNG, which loops in any browser.
    """
    pictures, durations, file = [], [], io.BytesIO()
    for each, seconds in [(figure, 0.0)] if isinstance(figure, Figure) else figure:
        raw = io.BytesIO()
        each.savefig(raw, format="tiff", bbox_inches=None if seconds else "tight")
        plt.close(each)
        pictures.append(np.asarray(PIL.Image.open(raw).convert("RGB")))
        durations.append(1000 * seconds)
    # All frames share one palette, so that only what changes is stored.
    sheet = PIL.Image.fromarray(np.vstack(pictures))
    sheet = sheet.quantize(256, method=PIL.Image.Quantize.MAXCOVERAGE, kmeans=1)
    height, width, _ = pictures[0].shape
    first, *rest = (sheet.crop((0, y, width, y + height)) for y in range(0, sheet.height, height))
    first.save(file, "png", append_images=rest, save_all=bool(rest), duration=durations)
    return file.getvalue()


def markdown_table(rows: Rows, digits: int = 2) -> str:
    """Rows as a Markdown table."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:z.{digits}f}"
        return "" if value is None else style.label(str(value))

    columns = list(dict.fromkeys(key for row in rows for key in row))
    body = [[cell(row.get(column)) for column in columns] for row in rows]
    return "\n".join(
        f"| {' | '.join(line)} |"
        for line in [list(map(cell, columns)), ["---"] * len(columns), *body]
    )


def machine() -> dict[str, Any]:
    """The hardware and tool versions behind a result."""
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return {
        "processor": models[0] if models else platform.machine(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        **library_versions(),
    }

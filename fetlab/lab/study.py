"""A notebook's handle on its profile and on where its figures go."""

import io
import json
import os
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import PIL.Image
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from fetlab.lab import style
from fetlab.lab.cache import library_versions
from fetlab.lab.loops import gif
from fetlab.lab.profiles import profile_named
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
    """

    def __init__(self, profile: str = "default", folder: str = "") -> None:
        self.profile = profile_named(profile)
        self.folder = Path(folder) if folder else None
        style.apply()

    def introduce(self) -> None:
        """Tell the reader at which size the outputs were made."""
        width, height = self.profile.size
        say(
            f"*These outputs are from the `{self.profile.name}` profile: clips scaled into "
            f"{width}x{height}, with up to {self.profile.frames} captured frames. "
            "[The verdicts](../docs/claims.md) also draw on benchmarks with larger clips.*"
        )

    def figure(self, name: str, draw: Callable[..., Figure], data: Any, **pictures: Any) -> None:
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
        display(Markdown(markdown_table(self._record(name, rows), digits)))

    def _record(self, name: str, data: Any) -> Any:
        record = {"profile": asdict(self.profile), "machine": machine(), "data": data}
        text = json.dumps(record, indent=1, default=lambda value: np.asarray(value).tolist())
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")
        return json.loads(text)["data"]


def say(text: str) -> None:
    """Show measured figures in prose. nbval skips Markdown, so assert what the text claims."""
    display(Markdown(text))


def png(figure: Figure) -> bytes:
    """Render and close a figure, with a palette that keeps notebooks light."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", bbox_inches="tight")
    plt.close(figure)
    image = PIL.Image.open(full).convert("RGB")
    image.quantize(256, method=PIL.Image.Quantize.MAXCOVERAGE, kmeans=1).save(small, format="png")
    return small.getvalue()


def markdown_table(rows: Rows, digits: int = 2) -> str:
    """Rows as a Markdown table."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.{digits}f}"
        return "" if value is None else str(value)

    columns = list(dict.fromkeys(key for row in rows for key in row))
    body = [[cell(row.get(column)) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in [columns, ["---"] * len(columns), *body])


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

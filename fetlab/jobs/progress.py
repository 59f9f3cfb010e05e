"""A progress bar while a verb runs, and a closing line when it is done."""

import sys
import time
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

from fetlab.video.frames import Frame
from fetlab.video.notices import log


class Progress:
    """Counts frames. `show=None` draws the bar on a terminal and in Jupyter, and nowhere else."""

    def __init__(self, verb: str, show: bool | None) -> None:
        self.verb = verb
        self.show = _is_watched() if show is None else show
        self.began = time.monotonic()
        self.frames = 0
        self.bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()

    def expect(self, total: int | None) -> None:
        """Start the bar."""
        if self.show:
            from tqdm.auto import tqdm

            # Frames come in bursts, so the time left follows the mean speed, not the latest.
            self.bar = tqdm(total=total, desc=self.verb, unit="frame", smoothing=0, leave=False)

    def advance(self, frames: int) -> None:
        """Count finished frames."""
        self.frames += frames
        if self.bar is not None:
            self.bar.update(frames)

    def watch(self, frames: Iterable[Frame], total: int | None) -> Iterator[Frame]:
        """Count frames as they pass."""
        self.expect(total)
        for frame in frames:
            yield frame
            self.advance(1)

    def summarise(self, path: Path | str, rate: Fraction, detail: str = "") -> None:
        """Log the closing line, which the command line prints."""
        count = "1 frame" if self.frames == 1 else f"{self.frames} frames"
        log.info(
            f"{path}: {count} at {rate} fps ({float(self.frames / rate):.2f} s)"
            f"{detail}, written in {time.monotonic() - self.began:.1f} s"
        )


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())

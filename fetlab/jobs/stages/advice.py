"""The stage that changes nothing, but says when another option would suit the video."""

from collections.abc import Sequence

from fetlab.jobs.excerpt import Excerpt, Stage
from fetlab.superresolution import shutter
from fetlab.video.frames import Frame
from fetlab.video.notices import notice

SHORT_SHUTTER = "--shutter allows for that, and `fetlab enhance` chooses the best verb"


class Advisor(Stage):
    """Points to each option, once, if a video calls for it. It looks ever more seldom."""

    def __init__(self, noise: bool, shutter: bool, denoising: bool = False) -> None:
        self._denoising, self._seen = denoising, 0
        self._checks = [self._noise] * noise + [self._shutter] * shutter

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, None]:
        self.see(excerpt.frames, excerpt.peak)
        return excerpt, None

    def see(self, frames: Sequence[Frame], peak: int) -> None:
        """Take the next excerpt's frames."""
        self._seen += 1
        for check in list(self._checks) if self._seen.bit_count() == 1 else ():
            if message := check(frames, peak):
                notice(message)
                self._checks.remove(check)

    def _noise(self, frames: Sequence[Frame], peak: int) -> str | None:
        from fetlab.denoising.pipeline import advice

        return advice(frames, peak, self._denoising)

    def _shutter(self, frames: Sequence[Frame], peak: int) -> str | None:
        angle = shutter.clearly_short(frames, peak)
        return f"{shutter.described(angle)}, not 360; {SHORT_SHUTTER}" if angle else None

"""What each verb is given in an evaluation, and what its result is compared with."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.lab.data.datasets import through_shutter
from fetlab.lab.data.night import Camera, film_at_night, with_noise
from fetlab.lab.measure.metrics import mean_psnr, mean_ssim, psnr
from fetlab.papers.quality import decibels
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip

VERBS = ("interpolate", "superresolve", "denoise")
# The subject is where repeating the input is wrong by more than this many grey levels, and this
# many pixels around that.
MOVES, AROUND = 8, 4


class Case(NamedTuple):
    """A method's input, the ground truth, and the output frames that count."""

    given: Clip
    truth: Clip
    scored: slice


@dataclass(frozen=True)
class Task:
    """A verb, and the camera whose video it gets. See `evaluate`."""

    verb: str
    factor: int = 2
    shutter: int = 360
    light: bool = False
    camera: Camera | None = None
    noise: float = 5

    def __post_init__(self) -> None:
        if self.verb not in VERBS:
            raise FetlabError(f"no task named {self.verb!r}; choose from {', '.join(VERBS)}")
        if self.verb != "superresolve" and (self.factor, self.shutter, self.light, self.camera) != (
            2,
            360,
            False,
            None,
        ):
            raise FetlabError("factor, shutter, light and camera are for the task superresolve")
        if self.factor not in (2, 4, 8) or self.shutter not in (90, 180, 270, 360):
            raise FetlabError("the factor must be 2, 4 or 8, and the shutter 90, 180, 270 or 360")
        if self.camera and (self.factor, self.shutter) != (2, 360):
            raise FetlabError("a night camera has a factor of 2 and a shutter of 360 degrees")

    @property
    def outputs(self) -> int:
        """Output frames for each input frame."""
        return 1 if self.verb == "denoise" else self.factor

    def case(self, name: str, clip: Clip) -> Case:
        """Degrade a clip."""
        steps = 2 if (self.factor, self.shutter) == (2, 360) else 8
        if len(clip) < (least := 3 * steps if self.verb == "superresolve" else 3):
            raise FetlabError(f"{name} has {len(clip)} frames; {self.verb} needs {least}")
        if self.verb == "denoise":
            return Case(with_noise(clip, self.noise), clip, slice(None))
        if self.verb == "interpolate":
            clip = clip[: len(clip) - 1 + len(clip) % 2]
            return Case(clip[::2], clip, slice(1, len(clip), 2))
        clip = clip[: len(clip) // steps * steps]
        given, truth = (
            through_shutter(clip, self.shutter, k, steps, self.light) for k in (1, self.factor)
        )
        given = film_at_night(clip, self.camera) if self.camera else given
        return Case(given, truth, slice(self.factor, len(truth) - self.factor))

    def scores(self, case: Case, result: Clip) -> dict[str, float | None]:
        """Luma PSNR and SSIM of the frames that count, and the PSNR of the moving subject."""
        made, truth = result.luma[case.scored], case.truth.luma[case.scored]
        # The interpolation literature averages each frame's PSNR; the others average the error.
        quality = (mean_psnr if self.verb == "interpolate" else psnr)(made, truth)
        return {
            "psnr": quality,
            "ssim": mean_ssim(made, truth),
            "subject": self._subject(case, result),
        }

    def _subject(self, case: Case, result: Clip) -> float | None:
        """Over all three planes. The first and the last exposures count too."""
        total = count = 0.0
        frames = range(len(case.truth))
        for at in frames[case.scored] if self.verb == "interpolate" else frames:
            true = case.truth[at]
            held = (
                case.truth[at - 1 if at else 1]
                if self.verb == "denoise"
                else case.given[at // self.outputs]
            )
            wrong = (cv2.absdiff(a, b) > MOVES for a, b in zip(true, held, strict=True))
            size = true[0].shape[::-1]
            mask = np.max(
                [
                    cv2.resize(each.view(np.uint8), size, None, 0, 0, cv2.INTER_NEAREST)
                    for each in wrong
                ],
                0,
            )
            mask = cv2.dilate(mask, np.ones((2 * AROUND + 1,) * 2, np.uint8)) > 0
            for made, plane, step in zip(result[at], true, (1, 2, 2), strict=True):
                errors = (made.astype(float) - plane)[mask[::step, ::step]]
                total, count = total + errors @ errors, count + errors.size
        return decibels(total / count) if count else None

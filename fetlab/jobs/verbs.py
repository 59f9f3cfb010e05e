"""Which stages each verb turns on, and the options that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fetlab.denoising.settings import DenoiserSettings
from fetlab.jobs.chain import planned, reach
from fetlab.jobs.excerpt import Stage
from fetlab.jobs.job import Job, Result
from fetlab.jobs.stages.brighten import Brighten
from fetlab.jobs.stages.crop import Crop
from fetlab.jobs.stages.levels import Levels
from fetlab.jobs.timing.pace import Pace
from fetlab.video.source import Number, Request

# For one picture, this many frames more than the stages need are read, so that cuts are found.
SPARE_FRAMES = 2


@dataclass(frozen=True)
class Chain:
    """The stages that every verb may put around those that make its frames."""

    crop: str | None
    brighten: Number | None
    denoising: DenoiserSettings | None
    # A linear method has no thresholds, and a caller's function expects the input's own units.
    has_thresholds: bool = True

    def around(self, makers: list[Stage]) -> list[Stage]:
        """All stages, from the first that sees the input, which is the last to see the output."""
        stages: list[Stage] = [] if self.brighten is None else [Brighten(self.brighten)]
        stages += [] if self.crop is None else [Crop(self.crop)]
        stages += [Levels()] if self.has_thresholds or self.denoising else []
        if self.denoising:
            from fetlab.jobs.stages.denoise import Denoise

            stages.append(Denoise(self.denoising))
        return stages + makers

    def run(
        self,
        job: Job,
        makers: list[Stage],
        pace: Pace,
        request: Request,
        output: tuple[str | None, int | None, bool],
        first: Sequence[Stage] = (),
    ) -> Result:
        """Deliver the video, or the one picture. `output` is codec, crf and compatible."""
        stages, at = [*first, *self.around(makers)], request.at
        encoding = job.encoding(*output, still=at is not None)
        if at is not None:
            request = replace(request, around=reach(stages) + SPARE_FRAMES)
        exposures = not request.true_times
        return job.convert(
            lambda video: planned(video, stages, pace, exposures, at), request, encoding
        )

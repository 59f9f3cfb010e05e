"""STAR's parameters: the paper's, and our departures from it."""

from dataclasses import dataclass, replace

from fetlab.papers.baselines.blocks import BASELINES, Baseline
from fetlab.runtime.errors import FetlabError

QCIF_PIXELS = 176 * 144


@dataclass(frozen=True)
class Settings:
    """How STAR is trained. `PRINTED` is STAR as published; `LITERAL` starts it from our MCI.

    Attributes
    ----------
    start
        The baseline, or its name, that gives the initial frames, which stay where training fails.
        The paper allows any, and uses MCI for its tables.
    window
        The side of a training window. By default 16 up to QCIF and 32 above.
    order
        L for every window. By default it follows the motion (equation 11), up to `max_order`.
    iterations, threshold
        Training stops after so many iterations, or once D (equation 10), summed over the window
        on the scale of 8 bits, is below the threshold.
    tuned
        False runs the plain NumPy arithmetic.
    spatial_damping, temporal_damping
        Departure: ridge penalties, for each pixel of the window, that pull the spatial weights
        towards zero and the temporal ones towards the mean of the neighbourhoods' two centres.
    centred
        Departure: the temporal neighbourhoods are centred on the window's motion, in whole pixels.
        Equation 11 covers the motion that is left, with a pixel to spare, and a window whose
        motion is still beyond reach keeps its start.
    twice
        Departure: each new frame is made both as t+1 and as t-1, on grids of windows half a window
        apart, and the two are blended.
    start_share
        Departure: the share of the first estimate that stays in the result. One filter cannot
        follow two motions in a window, and the blocks can.
    """

    start: str | Baseline = "aobmc"
    window: int | None = None
    order: int | None = None
    max_order: int = 6
    iterations: int = 4
    threshold: float = 50.0
    tuned: bool = True
    spatial_damping: float = 100.0
    temporal_damping: float = 3.0
    centred: bool = True
    twice: bool = True
    start_share: float = 0.25

    def __post_init__(self) -> None:
        if isinstance(self.start, str) and self.start not in BASELINES:
            raise FetlabError(f"STAR starts from one of {', '.join(BASELINES)}, not {self.start!r}")
        for name in ("window", "order", "max_order"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise FetlabError(f"STAR's {name} must be at least 1, not {value}")
        for name in ("iterations", "threshold", "spatial_damping", "temporal_damping"):
            if not getattr(self, name) >= 0:
                raise FetlabError(f"STAR's {name} must not be negative")
        if not 0 <= self.start_share <= 1:
            raise FetlabError("STAR's start_share must lie between 0 and 1")

    @property
    def baseline(self) -> Baseline:
        """What `start` stands for."""
        return BASELINES[self.start] if isinstance(self.start, str) else self.start

    def window_side(self, luma_pixels: int) -> int:
        """The side of a training window for frames of this size."""
        return self.window or (16 if luma_pixels <= QCIF_PIXELS else 32)


DEFAULT = Settings()
LITERAL = Settings(
    start="mci", spatial_damping=0, temporal_damping=0, centred=False, twice=False, start_share=0
)
PRINTED = replace(LITERAL, start="printed mci")

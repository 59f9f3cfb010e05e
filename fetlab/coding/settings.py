"""What to encode for, and how a QP and a Lagrange multiplier correspond."""

import math
from dataclasses import dataclass

from fetlab.coding.bitstream.codecs import CODECS
from fetlab.coding.bitstream.h264 import MAX_QP
from fetlab.denoising.settings import DenoiserSettings
from fetlab.methods import SCHEMES
from fetlab.runtime.errors import FetlabError
from fetlab.superresolution.pipeline import Options, check_window

DEFAULT_QP = 27
DEFAULT_WINDOW = 30

# λ at QP 12, in squared 8-bit luma error per bit; it doubles every 3 QP. H.264's usual 0.85 is
# for a frame on its own; here its error counts in two output frames and in the frames it predicts.
LAGRANGIAN_AT_QP_12 = 2.3


def lagrangian_of(qp: float) -> float:
    """The λ at which `qp` is about the best QP."""
    return LAGRANGIAN_AT_QP_12 * 2 ** ((qp - 12) / 3)


def qp_of(lagrangian: float) -> float:
    """The inverse of `lagrangian_of`, within H.264's range."""
    return min(max(12 + 3 * math.log2(lagrangian / LAGRANGIAN_AT_QP_12), 0), MAX_QP)


@dataclass(frozen=True)
class EncoderSettings:
    """An encoder's choices. At most one target may be given; the default is QP 27.

    Attributes
    ----------
    scheme
        "auto" is ours. "adapt" chooses frames and QPs, "fix" frames at one QP, "hr" codes every
        super-resolved frame and "mr" every captured one.
    bitrate
        Target in kbit/s.
    lagrangian
        λ of equation 4, in squared 8-bit luma error per bit.
    qp
        The QP of "fix", "hr" and "mr". The other schemes take the λ that goes with it.
    window
        The decoder's construction window W, in output frames.
    tsr
        The super-resolver: by default "steered" for "auto" and "selfsim" for the papers' schemes.
    codec
        "h264", or "av1" for "auto" alone.
    denoise, strength
        Code the cleaned video.
    preset
        "best" or "fast": the effort of "auto", and of "steered" in the encoder.
    """

    scheme: str = "auto"
    bitrate: float | None = None
    lagrangian: float | None = None
    qp: int | None = None
    window: int | None = None
    tsr: str | None = None
    codec: str = "h264"
    denoise: bool = False
    preset: str = "best"
    strength: float | None = None

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise FetlabError(f"no scheme named {self.scheme!r}; choose from {', '.join(SCHEMES)}")
        if sum(target is not None for target in (self.bitrate, self.lagrangian, self.qp)) > 1:
            raise FetlabError("give only one of bitrate, lambda and qp")
        for name, value in (("bitrate", self.bitrate), ("lambda", self.lagrangian)):
            if value is not None and not 0 < value < math.inf:
                raise FetlabError(f"{name} must be a positive number, not {value}")
        if self.qp is not None and self.qp not in range(MAX_QP + 1):
            raise FetlabError(f"qp must be a whole number from 0 to {MAX_QP}, not {self.qp}")
        if self.window is not None:
            check_window(self.window)
        if self.codec not in CODECS:
            raise FetlabError(
                f"encode has no codec {self.codec!r}; choose from {', '.join(CODECS)}"
            )
        if self.codec != "h264" and self.scheme != "auto":
            raise FetlabError(f"the papers' scheme {self.scheme} is H.264 only; AV1 needs auto")
        self.superresolution.allow(denoise=self.denoising)
        if self.preset != "best" and self.scheme != "auto":
            raise FetlabError(f"the papers' scheme {self.scheme} has no preset {self.preset}")

    @property
    def superresolution(self) -> Options:
        """How the encoder makes its SR frames."""
        return Options(self.method, preset=self.preset)

    @property
    def denoising(self) -> DenoiserSettings | None:
        """How it cleans the captured frames, if it does."""
        return DenoiserSettings.of(self.denoise, self.preset, self.strength)

    @property
    def method(self) -> str:
        """The super-resolver in use."""
        if self.tsr is not None:
            return self.tsr
        return "steered" if self.scheme == "auto" else "selfsim"

    @property
    def decoder_window(self) -> int:
        """The W in use."""
        return int(self.window or DEFAULT_WINDOW)

    @property
    def target_lagrangian(self) -> float:
        """The λ in use, unless the target is a bitrate."""
        return self.lagrangian or lagrangian_of(DEFAULT_QP if self.qp is None else self.qp)

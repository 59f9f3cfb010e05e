"""What the denoiser can be told. This module loads nothing heavy."""

from dataclasses import dataclass
from numbers import Real

from fetlab.methods import PRESETS
from fetlab.runtime.errors import FetlabError

# Frames on each side that a frame is cleaned with.
REACH = 8
MIN_STRENGTH, MAX_STRENGTH = 0.1, 10


@dataclass(frozen=True)
class DenoiserSettings:
    """The effort, and the share of the noise to remove or, above 1, a factor on its measure."""

    preset: str = "best"
    strength: float = 1

    def __post_init__(self) -> None:
        if self.preset not in PRESETS:
            raise FetlabError(f"no preset named {self.preset!r}; choose from {', '.join(PRESETS)}")
        if not isinstance(self.strength, Real) or not MIN_STRENGTH <= self.strength <= MAX_STRENGTH:
            raise FetlabError(
                f"--strength must be from {MIN_STRENGTH} to {MAX_STRENGTH}, not {self.strength}"
            )

    @classmethod
    def of(cls, denoise: bool, preset: str, strength: float | None) -> "DenoiserSettings | None":
        """From the options of a verb that has `--denoise`; None without that."""
        if strength is not None and not denoise:
            raise FetlabError("--strength needs --denoise")
        return cls(preset, 1 if strength is None else strength) if denoise else None

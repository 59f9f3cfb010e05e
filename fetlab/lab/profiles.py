"""How much work the notebooks do."""

from dataclasses import dataclass

from fetlab.runtime.errors import FetlabError


@dataclass(frozen=True)
class Profile:
    """Sizes for one run of the notebooks.

    Attributes
    ----------
    size
        Width and height of the rendered scenes, and the bound that real clips are scaled into.
    frames
        Captured frames of each clip. The encoder super-resolves from all of them, and the papers'
        coding experiments code the first GOP.
    withheld
        Frames of each clip that the interpolation experiments drop and rebuild.
    """

    name: str
    size: tuple[int, int]
    frames: int
    withheld: int


PROFILES = {
    "default": Profile("default", size=(192, 108), frames=30, withheld=8),
    "paper": Profile("paper", size=(384, 216), frames=75, withheld=50),
}


def profile_named(name: str) -> Profile:
    """Look a profile up."""
    if name not in PROFILES:
        raise FetlabError(f"no profile named {name!r}; choose from {', '.join(PROFILES)}")
    return PROFILES[name]

"""The values with which released streams are decoded, whatever values the verbs use."""

from fetlab.motion.changes import Limits
from fetlab.superresolution.steered.terms import Tuning

# Which cells version 2 takes to be still, and skips.
STILL_CELLS = Limits(
    unseen=2.0,
    times_noise=4.0,
    times_spread=20,
    textured=0.1,
    max_change=0.5,
    max_shift=0.27,
    uneven=3,
)
SOLVER = Tuning(mismatch=3.0, damping=0.015, over_relaxation=1.55, lost=24.0, cheap=10_000)

"""The one table of method names. The first of each kind is the default.

Methods are named and not imported, so that only the chosen one costs start-up time. Each home is a
module within `fetlab`.
"""

# A module with `learn` and `WINDOW` (see `papers.exposure`), and the method's number in a
# coded stream, which never changes. Number 4 is taken: it stands for weights that are sent.
SUPERRESOLVERS = {
    "steered": ("superresolution.steered.estimator", 3),
    "selfsim": ("papers.selfsim.estimator", 2),
    "flow": ("papers.baselines.flow", 1),
    "linear": ("papers.baselines.linear", 0),
}

# A function named `gaps` makes any in-between time; any other makes midpoints. See
# `interpolation.model`.
INTERPOLATORS = {
    "aligned": "interpolation.aligned.{preset}:gaps",
    "star": "papers.star.frames:midpoints",
    "aobmc": "papers.baselines.blocks:aobmc",
    "obmc": "papers.baselines.blocks:obmc",
    "mci": "papers.baselines.blocks:mci",
    "mci4": "papers.baselines.blocks:mci4",
    "3drs": "papers.baselines.blocks:three_drs",
    "average": "papers.baselines.average:midpoints",
}

# A module that provides `coding.encoder.Scheme`.
SCHEMES = {
    "auto": "coding.auto.scheme",
    "adapt": "coding.trellis.scheme",
    "fix": "coding.trellis.scheme",
    "hr": "coding.trellis.scheme",
    "mr": "coding.trellis.scheme",
}

PRESETS = ("best", "fast")

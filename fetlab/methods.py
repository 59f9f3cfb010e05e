"""The one table of method names. The first of each kind is the default.

Methods are named and not imported, so that only the chosen one costs start-up time. Each home is a
module within the package of its kind.
"""

# A module with `learn` and `WINDOW` (see `superresolution.model`), and the method's number in a
# coded stream, which never changes. Number 4 is taken: it stands for weights that are sent.
SUPERRESOLVERS = {
    "steered": ("steered.estimator", 3),
    "selfsim": ("selfsim.estimator", 2),
    "flow": ("baselines.flow", 1),
    "linear": ("baselines.linear", 0),
}

# A function named `gaps` makes any in-between time; any other makes midpoints. See
# `interpolation.model`.
INTERPOLATORS = {
    "aligned": "aligned.{preset}:gaps",
    "star": "star.frames:midpoints",
    "aobmc": "baselines.blocks:aobmc",
    "obmc": "baselines.blocks:obmc",
    "mci": "baselines.blocks:mci",
    "mci4": "baselines.blocks:mci4",
    "3drs": "baselines.blocks:three_drs",
    "average": "baselines.average:midpoints",
}

# A module that provides `coding.encoder.Scheme`.
SCHEMES = {
    "auto": "auto.scheme",
    "adapt": "trellis.scheme",
    "fix": "trellis.scheme",
    "hr": "trellis.scheme",
    "mr": "trellis.scheme",
}

PRESETS = ("best", "fast")

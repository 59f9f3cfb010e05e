"""Our addition to the papers: adjust a path by what real encodes of the whole chain say.

A short encode cannot see that quality is inherited along a chain, so the trellis undervalues
a fine I-frame and overvalues changes of QP. A few moves over the whole path recover most of that.
"""

from collections.abc import Callable, Iterable, Sequence

from fetlab.coding.bitstream.h264 import MAX_QP
from fetlab.papers.trellis.graph import SR, Path
from fetlab.runtime.parallel import mapped

# The real Lagrangian cost of a path.
Objective = Callable[[Path], float]
# A QP offset for each frame of a path.
Move = Callable[[Path], Sequence[int]]


def all_frames(step: int) -> Move:
    """Every frame by `step`."""
    return lambda path: [step] * len(path)


def first_frame(step: int) -> Move:
    """The I-frame alone."""
    return lambda path: [step] + [0] * (len(path) - 1)


def last_frame(step: int) -> Move:
    """The one frame that predicts no other."""
    return lambda path: [0] * (len(path) - 1) + [step]


def sr_frames(step: int) -> Move:
    """Predicted SR frames, each of which stands for only one output frame."""
    return lambda path: [step * (state.span == SR and state.start > 0) for state in path]


def ramp(step: int) -> Move:
    """Early frames against late ones, which have fewer frames left to predict."""
    return lambda path: [round(step * (2 * at / len(path) - 1)) for at in range(len(path))]


def shifted(path: Path, offsets: Iterable[int]) -> Path:
    """The same frames with these offsets added to their QPs."""
    return tuple(
        state._replace(qp=min(max(state.qp + offset, 0), MAX_QP))
        for state, offset in zip(path, offsets, strict=True)
    )


def levelled(path: Path, sr_qp: int, other_qp: int) -> Path:
    """The same frames with one QP for SR frames and one for the rest."""
    return shifted(path, ((sr_qp if s.span == SR else other_qp) - s.qp for s in path))


def cheapest(paths: Iterable[Path], objective: Objective) -> Path:
    """The first of the paths with the lowest cost."""
    paths = list(dict.fromkeys(paths))
    costs = mapped(objective, paths)
    return paths[costs.index(min(costs))]


def descend(path: Path, move: Move, objective: Objective) -> Path:
    """Repeat a move, or its opposite, for as long as it pays."""
    while True:
        around = [shifted(path, (sign * offset for offset in move(path))) for sign in (1, -1)]
        best = cheapest([path, *around], objective)
        if best == path:
            return path
        path = best


def polish(path: Path, objective: Objective, quick: Objective) -> Path:
    """Shape the QPs by the `quick` cost, then set their level by the full one."""
    shaped = path
    for move in (first_frame(4), sr_frames(2), ramp(2), first_frame(2), last_frame(3)):
        shaped = descend(shaped, move, quick)
    return descend(cheapest([path, shaped], objective), all_frames(1), objective)

"""Encode a GOP with one of the papers' schemes."""

import math

from fetlab.coding.gop import CodedGop, Gop, Target
from fetlab.coding.settings import EncoderSettings, lagrangian_of, qp_of
from fetlab.coding.trellis.planner import Planner
from fetlab.coding.trellis.trimming import trim
from fetlab.video.frames import StreamInfo

GOP_FRAMES = 30
# Rate roughly halves every 6 QP.
QP_PER_OCTAVE = 6
# Within this of a budget, trimming QPs is as good as planning again.
NEAR_BUDGET = 0.15


def gop_frames(info: StreamInfo) -> int:
    """Captured frames in a full GOP."""
    return GOP_FRAMES


def encode_gop(gop: Gop, settings: EncoderSettings, target: Target) -> CodedGop:
    """Plan and encode one GOP."""
    planner = Planner(gop, settings.method, settings.decoder_window)
    qp = None if settings.qp is None else int(settings.qp)
    path = planner.plan(settings.scheme, target.lagrangian, qp)
    if target.bits is not None:
        level = qp_of(target.lagrangian)
        for _ in range(2):
            excess = math.log2(planner.chains.cost(path).rate / target.bits)
            if abs(excess) < NEAR_BUDGET:
                break
            level = qp_of(lagrangian_of(level + QP_PER_OCTAVE * max(excess, -10)))
            path = planner.plan(settings.scheme, lagrangian_of(level))
        path = trim(path, target.bits, planner.chains.bits)
    return planner.chains.coded(path)

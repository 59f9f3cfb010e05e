"""Planning a GOP at every λ: the expensive step, which the curves and the checks share."""

import time
from typing import NamedTuple

import psutil

from fetlab.coding.bitstream import h264
from fetlab.coding.gop import Gop
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.trellis.planner import LADDER_STEP, Planner
from fetlab.lab.cache import cached
from fetlab.papers.trellis.planner import LADDER

METHOD = "selfsim"
WINDOW = 30
# Every scheme gets these QPs. The papers' curves cross, which ours do only at fine QPs.
QPS = (LADDER[0] - LADDER_STEP, *LADDER)
# Largest first: pruning spares least there, so later λs find their edges measured.
LAGRANGIANS = [lagrangian_of(qp) for qp in reversed(QPS)]


class Planned(NamedTuple):
    """A planner that remembers all its encodes, and a table of what each λ took."""

    planner: Planner
    effort: list[dict[str, float]]


@cached
def planned(gop: Gop) -> Planned:
    """Run `adapt`, and the second paper's procedure as published, at each of `LAGRANGIANS`."""
    started = time.process_time()
    h264.encode(gop.captured, gop.info, {"crf": 27})
    peer = time.process_time() - started

    planner, effort = Planner(gop, METHOD, WINDOW), []
    for lagrangian in LAGRANGIANS:
        started = time.process_time()
        planner.adapt(lagrangian)
        seconds = time.process_time() - started
        effort.append(
            {
                "λ, in this order": round(lagrangian),
                "processor seconds": seconds,
                "one x264 encode = 1": round(seconds / peer),
                "edges encoded so far": len(planner.edges),
                "MB in use": psutil.Process().memory_info().rss // 10**6,
            }
        )
        planner.published(lagrangian)
    return Planned(planner, effort)


def with_window(planner: Planner, window: int) -> Planner:
    """A planner for another decoder, which shares the encodes of the edges."""
    return Planner(planner.chains.gop, METHOD, window, planner.edges.with_window(window))

"""A verb frees its frames as it goes, without help from the garbage collector.

The collector counts objects, not bytes, so it can leave gigabytes of frames in reference cycles.
"""

import gc

import numpy as np
import pytest

import fetlab


def bytes_left_in_cycles(work):
    work()  # Importing and compiling leave cycles of their own.
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        work()
        gc.collect()
        held = gc.get_referents(*gc.garbage)
        return sum(each.nbytes for each in held if isinstance(each, np.ndarray))
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


def test_an_array_in_a_cycle_is_counted():
    def leak():
        cycle = [np.zeros(1000, np.uint8)]
        cycle.append(cycle)

    assert bytes_left_in_cycles(leak) == 1000


@pytest.mark.parametrize("verb", ["superresolve", "interpolate", "denoise", "encode"])
def test_a_verb_leaves_no_frame_in_a_reference_cycle(verb, make_clip):
    clip = make_clip(frames=12)
    assert bytes_left_in_cycles(lambda: getattr(fetlab, verb)(clip)) < clip.luma[0].nbytes

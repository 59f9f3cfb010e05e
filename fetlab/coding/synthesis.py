"""From a GOP's header and decoded pictures to its output frames, by the method that it names."""

from collections.abc import Sequence

from fetlab.coding.bitstream.stream import Header
from fetlab.coding.formats.version1 import sent
from fetlab.coding.formats.version2 import fitted
from fetlab.papers.trellis.timeline import Timeline
from fetlab.superresolution.pipeline import learner
from fetlab.video.frames import Frame


def rebuild(header: Header, pictures: Sequence[Frame], peak: int) -> list[Frame]:
    """The output frames of one GOP. The encoder scores this very function."""
    if header.method == sent.METHOD:
        return sent.rebuild(header, pictures, peak)
    if header.method == fitted.METHOD:
        return fitted.rebuild(header, pictures, peak)
    return Timeline(header.spans, pictures, learner(header.method), header.window, peak).output()

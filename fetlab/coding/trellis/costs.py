"""The papers' costs for a GOP of our stream, whose header names the method and takes some bits."""

from functools import partial

from fetlab.coding.bitstream import h264
from fetlab.coding.bitstream.stream import Header
from fetlab.coding.gop import CodedGop, Gop, access_units, assemble
from fetlab.papers.trellis import costs
from fetlab.papers.trellis.graph import Path
from fetlab.papers.trellis.pictures import Picture
from fetlab.superresolution.pipeline import learner
from fetlab.video.frames import Frame


class Chains(costs.Chains):
    """Whole paths, for a decoder that super-resolves by the named method."""

    gop: Gop

    def __init__(self, gop: Gop, method: str, window: int) -> None:
        self._header = partial(_header, gop, method, window)
        super().__init__(gop, h264, learner(method), window, self._added_bits)

    def play(self, path: Path) -> tuple[list[bytes], list[Frame]]:
        """A path's access units, and the luma of the decoder's output frames."""
        pictures = self.encode(path)
        units = access_units(self._header(path), pictures, self._lumas(pictures))
        return units, self._timeline(path, pictures).output()

    def coded(self, path: Path) -> CodedGop:
        """The packets for a path."""
        return assemble(self.gop, self._header(path), self.encode(path), [s.qp for s in path])

    def _added_bits(self, path: Path, first: Picture) -> int:
        return 8 * (len(access_units(self._header(path), [first], [])[0]) - len(first.data))


class Edges(costs.Edges):
    """The Markov model, for a decoder that super-resolves by the named method."""

    def __init__(self, gop: Gop, method: str, window: int, *, warm: bool = True) -> None:
        super().__init__(gop, h264, learner(method), window, warm=warm)


def _header(gop: Gop, method: str, window: int, path: Path) -> Header:
    return gop.header(method, window, [state.span for state in path])

"""Rate and distortion of edges and of whole paths (equations 1 to 3), by real encodes.

Neither depends on λ, so each is measured once, when first asked for.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from fetlab.coding.bitstream import h264
from fetlab.coding.bitstream.h264 import Picture
from fetlab.coding.bitstream.stream import Header
from fetlab.coding.gop import CodedGop, Gop, access_units, assemble
from fetlab.coding.synthesis import SR, Timeline, rebuild
from fetlab.coding.trellis.graph import Edge, Path, State
from fetlab.runtime.parallel import ordered_map
from fetlab.superresolution.pipeline import learner
from fetlab.video.frames import Frame
from fetlab.video.quality import squared_error

Key = TypeVar("Key")
Value = TypeVar("Value")


class Cost(NamedTuple):
    """Bits, and squared luma error on the 8-bit scale."""

    rate: float
    distortion: float

    def lagrangian(self, multiplier: float) -> float:
        """θ of equation 5."""
        return self.distortion + multiplier * self.rate


def total(costs: Iterable[Cost]) -> Cost:
    """Equations 1 and 2."""
    return Cost(*map(sum, zip(*costs, strict=True)))


class Chains:
    """Whole paths, really encoded, decoded and super-resolved."""

    def __init__(self, gop: Gop, method: str, window: int) -> None:
        self.gop, self.method, self.window = gop, method, window
        self._known: dict[Path, list[Cost]] = {}
        self._coding: dict[Path, Cost] = {}

    def frame_costs(self, path: Path) -> list[Cost]:
        """Each frame's rate and its d(p_l, p) of equation 3."""
        if path not in self._known:
            units, output = self.play(path)
            self._known[path] = [
                Cost(8 * len(unit), self.gop.error(state.start, output[state.start : state.end]))
                for state, unit in zip(path, units, strict=True)
            ]
        return self._known[path]

    def play(self, path: Path) -> tuple[list[bytes], list[Frame]]:
        """A path's access units, and the luma of the decoder's output frames."""
        header, pictures = self._header(path), encode_path(self.gop, path)
        lumas = _decode_lumas(self.gop, pictures)
        return access_units(header, pictures, lumas), rebuild(header, lumas, self.gop.info.peak)

    def cost(self, path: Path) -> Cost:
        """R(p) and D(p)."""
        return total(self.frame_costs(path))

    def coding_cost(self, path: Path) -> Cost:
        """R(p), and D(p) less the detail's error, which is dear and changes little with QP."""
        if path not in self._coding:
            pictures = encode_path(self.gop, path)
            pairs = zip(path, pictures, _decode_lumas(self.gop, pictures), strict=True)
            self._coding[path] = total(_coding_cost(self.gop, *frame) for frame in pairs)
        return self._coding[path]

    def bits(self, path: Path) -> int:
        """R(p) alone, which needs no decoding."""
        return 8 * sum(map(len, access_units(self._header(path), encode_path(self.gop, path), [])))

    def coded(self, path: Path) -> CodedGop:
        """The packets for a path."""
        qps = [state.qp for state in path]
        return assemble(self.gop, self._header(path), encode_path(self.gop, path), qps)

    def _header(self, path: Path) -> Header:
        return self.gop.header(self.method, self.window, [state.span for state in path])


class Edges:
    """The Markov model: a frame's cost given only its predictor, from a short encode.

    Step 2 of the procedure puts an edge among SR frames. So the predictor is itself predicted,
    from the SR frame before it at the same QP. Without `warm` it is coded as an I-frame, which is
    a better picture than a real chain has, and makes every edge look too cheap.

    The squared error of the output frames that one coded frame covers splits exactly into `span`
    times its coding error, plus the error of the synthesised detail. The first part is measured
    for each edge. The second is dear and hardly depends on the predictor, so it is measured once
    for each state, between SR frames of the same QP.
    """

    def __init__(self, gop: Gop, method: str, window: int, *, warm: bool = True) -> None:
        self._gop, self._method, self._window, self._warm = gop, method, window, warm
        self._coding: dict[Edge, Cost] = {}
        self._synthesis: dict[State, float] = {}
        self._timelines: dict[int, Timeline] = {}

    def __len__(self) -> int:
        """How many edges have been encoded so far."""
        return len(self._coding)

    def __getstate__(self) -> dict[str, object]:
        # Timelines hold locks, and can be made again.
        return {**vars(self), "_timelines": {}}

    def with_window(self, window: int) -> "Edges":
        """The same GOP for another decoder. The two share their encodes."""
        other = Edges(self._gop, self._method, window, warm=self._warm)
        other._coding = self._coding
        return other

    def costs(self, edges: Sequence[Edge]) -> list[Cost]:
        """r^c and d for each edge."""
        _fill(self._coding, edges, lambda edge: self._encode(edge)[0])
        states = [y for _, y in edges if y.span != SR and y not in self._synthesis]
        _fill(self._timelines, [state.qp for state in states], self._all_sr_timeline)
        _fill(self._synthesis, states, self._synthesis_error)
        coding = (self._coding[edge] for edge in edges)
        return [
            Cost(rate, error + self._synthesis.get(y, 0.0))
            for (_, y), (rate, error) in zip(edges, coding, strict=True)
        ]

    def exact_distortion(self, edge: Edge) -> float:
        """An MR or LR edge's distortion without the per-state shortcut, to check it against."""
        _fill(self._timelines, [edge[1].qp], self._all_sr_timeline)
        return self._output_error(edge[1], self._encode(edge)[1])

    def _encode(self, edge: Edge) -> tuple[Cost, Frame]:
        x, y = edge
        warm_up = _sr_frame_before(x) if x and self._warm else None
        pictures = encode_path(self._gop, tuple(state for state in (warm_up, x, y) if state))
        luma = _decode_lumas(self._gop, pictures)[-1]
        return _coding_cost(self._gop, y, pictures[-1], luma), luma

    def _all_sr_timeline(self, qp: int) -> Timeline:
        gop = self._gop
        lumas = _decode_lumas(
            gop, h264.encode_with_qps(gop.reference, [qp] * len(gop.reference), gop.info)
        )
        return Timeline(
            [SR] * len(lumas), lumas, learner(self._method), self._window, gop.info.peak
        )

    def _synthesis_error(self, state: State) -> float:
        coding, luma = self._encode((_sr_frame_before(state), state))
        return self._output_error(state, luma) - coding.distortion

    def _output_error(self, state: State, luma: Frame) -> float:
        output = self._timelines[state.qp].substitute(state.start, state.span, luma)
        return self._gop.error(state.start, output)


def encode_path(gop: Gop, path: Path) -> list[Picture]:
    """The IPPP chain of a path's frames at its QPs."""
    frames = [gop.source(state.start, state.span) for state in path]
    return h264.encode_with_qps(frames, [state.qp for state in path], gop.info)


def _sr_frame_before(state: State) -> State | None:
    return State(state.start - 1, SR, state.qp) if state.start else None


def _coding_cost(gop: Gop, state: State, picture: Picture, luma: Frame) -> Cost:
    error = squared_error(luma[0], gop.source(state.start, state.span)[0])
    return Cost(8 * len(picture.data), state.span * error * (255 / gop.info.peak) ** 2)


def _decode_lumas(gop: Gop, pictures: Sequence[Picture]) -> list[Frame]:
    return [frame[:1] for frame in h264.decode((picture.data for picture in pictures), gop.info)]


def _fill(known: dict[Key, Value], keys: Iterable[Key], measure: Callable[[Key], Value]) -> None:
    missing = [key for key in dict.fromkeys(keys) if key not in known]
    if missing:
        known.update(zip(missing, ordered_map(measure, missing, in_flight=32), strict=True))

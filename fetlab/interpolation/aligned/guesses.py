"""Candidates for the motion of each part of the picture, and how far to trust each patch."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from fetlab.interpolation.aligned.paths import PLAIN_TRUST, Patches
from fetlab.interpolation.aligned.spans import Surroundings
from fetlab.motion.midway.field import Field, cell, length
from fetlab.motion.midway.pyramid import inner
from fetlab.motion.midway.symmetric import BACKWARD, FORWARD, MIDWAY, Motion, Search, backdrop
from fetlab.runtime.compiled import kernel

single = np.float32

# Each guess, and the phase at which its cells lie.
PHASES = {
    "main": MIDWAY,
    "still": MIDWAY,
    "fine": MIDWAY,
    "forward": FORWARD,
    "backward": BACKWARD,
    "coarse": MIDWAY,
    "backdrop": MIDWAY,
    "beside": MIDWAY,
    "earlier": FORWARD,
    "later": BACKWARD,
}
GUESSES = tuple(PHASES)
# Beside an object's edge, the right vector is usually that of a cell a little way off, in pixels.
BESIDE = 16
# Guesses that only matter where they differ from another, and by how many pixels.
ALTERNATIVES = {"backdrop": "main", "beside": "main", "earlier": "forward", "later": "backward"}
DIFFERENT = 1.0
# In pixels: the range of vectors that counts as agreement, and the motion that counts as none.
SETTLED, STILL = 0.6, 0.02
# Guesses that have a patch on every other cell only.
SPARSE = ("still", "fine", "coarse", "backdrop")
# The network's outputs are the logarithms of factors on `PLAIN_TRUST`, up to these.
LIMITS = np.array([[7], [2], [3], [4]], np.float32)
# Real motion is less tidy than rendered motion, so what the network learned is applied in part.
CAUTION = 0.7


def guess(
    around: Surroundings, names: Sequence[str] = GUESSES
) -> Iterator[tuple[Patches, np.ndarray]]:
    """The patches of each named guess, and a column of evidence for each patch."""
    motion = around.span.motion
    main, behind = motion[1, MIDWAY], backdrop(motion)
    here, step = main.centres, main.step
    rows, columns = np.indices(here.shape[1:])
    turn = (np.pi / 2 * (rows % 2 * 2 + (rows + columns) % 2)).astype(np.float32)
    found = {
        "main": main,
        "still": Field(np.zeros_like(here), step),
        "fine": motion.get((0, MIDWAY)),
        "forward": motion[1, FORWARD],
        "backward": motion[1, BACKWARD],
        "coarse": Field(motion[2, MIDWAY].at(here), step),
        "backdrop": Field(behind.at(here), step),
        "beside": Field(main.nearest(here + BESIDE * np.stack([np.cos(turn), np.sin(turn)])), step),
        # What is about to be hidden, or has just appeared, is still seen in the next gap.
        "earlier": around.continued(FORWARD),
        "later": around.continued(BACKWARD),
    }
    fields = {name: field for name, field in found.items() if field is not None}
    witness, settled = _Witness(around, behind), _settled(motion)
    for name in filter(fields.__contains__, names):
        field, phase = fields[name], PHASES[name]
        chosen = _chequered(field) if name in SPARSE else np.ones(field.values.shape[1:], bool)
        if name in ALTERNATIVES:
            chosen &= length(field.values - fields[ALTERNATIVES[name]].values) > DIFFERENT
        if name == "fine":
            still = Field((settled & (length(main.values) < STILL))[None], step)
            chosen &= ~still.nearest(field.centres)[0]
        elif name != "main":
            chosen &= ~settled
        patches = Patches.of(field, chosen)
        costs = witness.costs(field, phase, chosen)[chosen]
        which = np.repeat(np.equal(GUESSES, name)[:, None], len(costs), axis=1)
        evidence = np.vstack([which, np.log1p(costs), witness.facts(patches, phase)])
        # The main guess stays in place at any time, so that no pixel is left without a patch.
        yield patches if name == "main" else patches._replace(phase=phase), evidence


def trust_from(outputs: np.ndarray) -> np.ndarray:
    """The network's outputs as `Patches.trust`."""
    return PLAIN_TRUST * np.exp(CAUTION * LIMITS * np.tanh(outputs / LIMITS))


def _chequered(field: Field) -> np.ndarray:
    chosen = np.ones(field.values.shape[1:], bool)
    chosen[1:-1:2, 1:-1:2] = chosen[2:-1:2, 2:-1:2] = False
    return chosen


def _settled(motion: Motion) -> np.ndarray:
    """The cells around which all fields agree, so that a guess or two will do."""
    fields = np.stack([motion[1, phase].values for phase in (FORWARD, MIDWAY, BACKWARD)])
    around, highest, lowest = np.ones((3, 3)), fields.max(axis=0), fields.min(axis=0)
    ranges = [
        cv2.dilate(high, around) - cv2.erode(low, around)
        for high, low in zip(highest, lowest, strict=True)
    ]
    return np.maximum(*ranges) < SETTLED


class _Witness:
    """What the fields say about each cell of the first frame, the new one and the second."""

    def __init__(self, around: Surroundings, behind: Field) -> None:
        self._around, main = around, around.span.motion[1, MIDWAY]
        steady = Field(behind.at(main.centres), main.step)
        costs = np.log1p(self.costs(main, MIDWAY))[None]
        self._midway = Field(np.vstack([main.values, steady.values, costs]), main.step)
        self._ends = [self._end(steady, phase) for phase in (FORWARD, BACKWARD)]

    def costs(self, field: Field, phase: float, chosen: np.ndarray | None = None) -> np.ndarray:
        """The mismatch of a field's patches, on the level whose cells are its size."""
        span, depth = self._around.span, (field.step // 4).bit_length() - 1
        return Search(span.first, span.second, depth, 4, phase).costs(field.values, chosen)

    def facts(self, patches: Patches, phase: float) -> np.ndarray:
        """Rows of evidence: how patches agree with the fields along their way, and those fare."""
        fields = self._midway, self._ends[0], self._ends[1]
        rows = np.empty((1 + sum(len(f.values) - 2 for f in fields), len(patches.motion.T)), single)
        _look_up(patches.centres, patches.motion, phase, fields, rows)
        return rows

    def _end(self, steady: Field, phase: float) -> Field:
        """A frame's vectors in and beyond the gap, and signs of texture, hiding and depth."""
        span, beyond = self._around.span, self._around.continued(phase)
        own, other = span.motion[1, phase], span.motion[1, 1 - phase]
        here, onward, shape = own.centres, 1 - 2 * phase, own.values.shape[1:]
        arrivals = np.bincount(own.cells(here - onward * other.values).ravel(), None, here[0].size)
        luma = inner((span.second if phase else span.first).levels[1])[0]
        signs = [
            self.costs(own, phase),
            self.costs(steady, phase),
            length(own.values - other.at(here + onward * own.values)),
            length(own.values - steady.values),
            cv2.GaussianBlur(arrivals.reshape(shape).astype(np.float32), (3, 3), 0.6),
            cv2.resize(np.abs(cv2.Laplacian(luma, -1)), shape[::-1], interpolation=cv2.INTER_AREA),
            np.full(shape, beyond is None, np.float32),
        ]
        return Field(np.vstack([own.values, (beyond or own).values, np.log1p(signs)]), own.step)


@kernel(allocates=False)
def _look_up(
    centres: np.ndarray,
    motion: np.ndarray,
    phase: float,
    fields: tuple[Field, Field, Field],
    out: np.ndarray,
) -> None:
    """A patch's speed; then for each field, how far it is from two vectors, and all the rest."""
    for k in range(motion.shape[1]):
        vx, vy, row = motion[0, k], motion[1, k], 1
        out[0, k] = np.log(abs(vx) + abs(vy) + single(1))
        for number in range(3):
            values, step = fields[number]
            time = single((MIDWAY, FORWARD, BACKWARD)[number] - phase)
            i, j = cell(values.shape, step, centres[0, k] + time * vx, centres[1, k] + time * vy)
            for pair in range(2):
                apart = abs(vx - values[2 * pair, i, j]) + abs(vy - values[2 * pair + 1, i, j])
                out[row + pair, k] = np.log(apart + single(1 if pair else 0.2))
            for plane in range(4, len(values)):
                out[row + plane - 2, k] = values[plane, i, j]
            row += len(values) - 2

"""Running a network that weighs *terms*: other pictures of the same thing, less a first estimate.

It works at half size, where each term is four planes. For each square of four pixels it gives the
shares of luma's terms and of the estimate itself, which add up to one; a small residual for each of
the pixels; and the like shares for chroma. `tools/training` makes it.
"""

import functools
import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fetlab.runtime.compiled import kernel
from fetlab.runtime.errors import FetlabError

WEIGHTS = Path(__file__).with_name("weights")
CLEANING = "cleaning"
CHECKSUMS = "sha256.json"
# Luma has six neighbours, the means of those before and after, and then what chroma has: four
# blurs and the frame itself.
TERMS, CHROMA_TERMS = 13, 5
# The sides of a picture must be multiples of this, for the network's three halvings.
MULTIPLE = 8
# Large pictures are run in strips of about this many squares. The margin covers the network's
# field of view, so no seam shows.
STRIP, MARGIN = 1 << 17, 16
# Inputs level off at this many times the noise.
LIMIT = 6.0


class Evidence(NamedTuple):
    """What a network sees of one frame.

    Attributes
    ----------
    terms
        Shape (terms, rows, columns), in grey levels.
    scale
        At half size: the size of a term that may be only noise.
    hints
        Shape (hints, rows / 2, columns / 2): further inputs, of about unit size.
    """

    terms: np.ndarray
    scale: np.ndarray
    hints: np.ndarray


def outputs(name: str, evidence: Evidence) -> np.ndarray:
    """What the named network makes of the evidence, of shape (outputs, rows / 2, columns / 2)."""
    rows, columns = evidence.scale.shape
    strips = -(-rows * columns // STRIP)
    height = -(-rows // strips // MULTIPLE) * MULTIPLE
    parts = []
    for top in range(0, rows, height):
        start, stop = max(top - MARGIN, 0), min(top + height + MARGIN, rows)
        results = _session(name).run(None, {"inputs": inputs(evidence, start, stop)[None]})
        parts.append(np.vstack([each[0, :, top - start :][:, :height] for each in results]))
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def inputs(evidence: Evidence, start: int, stop: int) -> np.ndarray:
    """The network's input planes, for some rows at half size."""
    terms, scale, hints = evidence
    planes = np.empty((4 * len(terms) + len(hints), stop - start, scale.shape[1]), np.float32)
    _unshuffle(terms, scale, start, planes)
    planes[4 * len(terms) :] = hints[:, start:stop]
    return planes


def limited(values: Any, scale: Any) -> Any:
    """Arrays or tensors in units of `scale`, levelling off at `LIMIT`."""
    return values / (abs(values) * (1 / LIMIT) + scale)


def mixed(evidence: Evidence, weights: np.ndarray) -> np.ndarray:
    """The weighted sum of the terms, plus the residual."""
    result = np.empty(evidence.terms.shape[1:], np.float32)
    _mix(evidence.terms, evidence.scale, np.ascontiguousarray(weights), result)
    return result


def check_weights() -> None:
    """Refuse weights that are not those that were shipped."""
    _model(CLEANING)


def _model(name: str) -> bytes:
    with suppress(OSError, ValueError, LookupError, TypeError):
        model = (WEIGHTS / f"{name}.onnx").read_bytes()
        if (
            hashlib.sha256(model).hexdigest()
            == json.loads((WEIGHTS / CHECKSUMS).read_bytes())[name]
        ):
            return model
    raise FetlabError(
        f"the denoiser's weights in {WEIGHTS} are missing or damaged; install fetlab again"
    )


@functools.cache
def _session(name: str) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Frames run side by side, and the result must not depend on the cores.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # Its own pool of memory would keep each network's peak for good.
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(_model(name), options, providers=["CPUExecutionProvider"])


@kernel(allocates=False)
def _unshuffle(terms: np.ndarray, scale: np.ndarray, start: int, planes: np.ndarray) -> None:
    for k in range(len(terms)):
        for y in range(2 * planes.shape[1]):
            row, noise = terms[k, 2 * start + y], scale[start + y // 2]
            even, odd = planes[4 * k + y % 2 * 2, y // 2], planes[4 * k + y % 2 * 2 + 1, y // 2]
            for x in range(np.uint64(len(noise))):
                a, b = row[x + x], row[x + x + np.uint64(1)]
                even[x] = a / (abs(a) * np.float32(1 / LIMIT) + noise[x])
                odd[x] = b / (abs(b) * np.float32(1 / LIMIT) + noise[x])


@kernel(allocates=False)
def _mix(terms: np.ndarray, scale: np.ndarray, weights: np.ndarray, result: np.ndarray) -> None:
    one = np.uint64(1)
    for y in range(len(result)):
        out, noise, residual = result[y], scale[y // 2], len(terms) + 1 + y % 2 * 2
        even, odd = weights[residual, y // 2], weights[residual + 1, y // 2]
        for x in range(np.uint64(len(noise))):
            out[x + x], out[x + x + one] = even[x] * noise[x], odd[x] * noise[x]
        for k in range(len(terms)):
            row, weight = terms[k, y], weights[k, y // 2]
            for x in range(np.uint64(len(noise))):
                out[x + x] += weight[x] * row[x + x]
                out[x + x + one] += weight[x] * row[x + x + one]

"""A network in 8-bit arithmetic, which runs nearly twice as fast and cleans as well."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from onnxruntime import quantization

from fetlab.denoising.network import limited
from tools.training.examples import PARTS, PER_SHOT

# One frame of each of so many rendered shots shows the range of every layer.
SHOTS = 200


class _Inputs(quantization.CalibrationDataReader):
    def __init__(self, examples: Sequence[np.ndarray]) -> None:
        self._examples = (each.astype(np.float32) for each in examples[::PER_SHOT][:SHOTS])

    def get_next(self) -> dict[str, np.ndarray] | None:
        if (example := next(self._examples, None)) is None:
            return None
        terms, scale, hints, *_ = np.split(example, np.cumsum(list(PARTS.values())))
        return {"inputs": np.vstack([limited(terms, scale), hints])[None]}


def quantised(model: bytes, examples: Sequence[np.ndarray]) -> bytes:
    """An ONNX model with 8-bit layers up to its outputs, which stay floats."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "floats.onnx"), Path(folder, "bytes.onnx")
        source.write_bytes(model)
        quantization.quantize_static(
            source,
            target,
            _Inputs(examples),
            quant_format=quantization.QuantFormat.QOperator,
            op_types_to_quantize=["Conv", "Relu", "Add", "Resize"],
            per_channel=True,
            # Without VNNI instructions, sums of full 8-bit products would overflow.
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
            calibrate_method=quantization.CalibrationMethod.Percentile,
            extra_options={"CalibPercentile": 99.99},
        )
        return target.read_bytes()

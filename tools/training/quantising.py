"""A network in 8-bit arithmetic, which runs nearly twice as fast and cleans as well."""

import tempfile
from pathlib import Path

import numpy as np
from onnxruntime import quantization

from fetlab.denoising.network import limited
from tools.training.examples import PARTS, examples_of

# One frame of each of so many rendered shots shows the range of every layer.
SHOTS = 200


class _Inputs(quantization.CalibrationDataReader):
    def __init__(self) -> None:
        self._examples = (examples_of(seed)[0].astype(np.float32) for seed in range(SHOTS))

    def get_next(self) -> dict[str, np.ndarray] | None:
        if (example := next(self._examples, None)) is None:
            return None
        terms, scale, hints, *_ = np.split(example, np.cumsum(list(PARTS.values())))
        return {"inputs": np.vstack([limited(terms, scale), hints])[None]}


def quantised(model: bytes) -> bytes:
    """An ONNX model with 8-bit layers up to its outputs, which stay floats."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "floats.onnx"), Path(folder, "bytes.onnx")
        source.write_bytes(model)
        quantization.quantize_static(
            source,
            target,
            _Inputs(),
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

"""`python -m tools.training FOLDER`: train the denoiser from nothing, working in FOLDER."""

import hashlib
import json
import sys
from functools import partial
from pathlib import Path

from fetlab.denoising.network import CHECKSUMS, CLEANING, QUICK, WEIGHTS
from fetlab.video.writing.atomic import atomic
from tools.training import denoiser, examples
from tools.training.fitting import fit
from tools.training.quantising import quantised

# The last shots are not trained on: they choose among the checkpoints.
SHOTS, HELD_OUT = 2500, 100
# Each network's channels at its three sizes, and its steps.
NETWORKS = {CLEANING: ((32, 48, 64), 128_000), QUICK: ((16, 16, 32), 40_000)}
THREADS = 2


def install(name: str, model: bytes) -> None:
    """Put a network in the package, and list the checksums of all that are there."""
    with atomic(WEIGHTS / f"{name}.onnx", overwrite=True) as draft:
        draft.write_bytes(model)
    paths = sorted(WEIGHTS.glob("*.onnx"))
    checksums = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
    (WEIGHTS / CHECKSUMS).write_text(json.dumps(checksums, indent=1) + "\n")


def main(folder: Path) -> None:
    """Train and install each network, going on from what `folder` holds."""
    stored, split = examples.stored(folder / "examples", SHOTS), -HELD_OUT * examples.PER_SHOT
    loss, held_out = (partial(denoiser.loss, part) for part in (stored[:split], stored[split:]))
    for name, (widths, steps) in NETWORKS.items():
        checkpoint = folder / f"{name}.checkpoint"
        model = fit(partial(denoiser.UNet, widths), loss, steps, checkpoint, held_out, THREADS)
        install(name, quantised(denoiser.exported(model), stored))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

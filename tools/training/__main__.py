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

SHOTS = 3000
# Each network's channels at its three sizes, and its steps.
NETWORKS = {CLEANING: ((32, 48, 64), 40_000), QUICK: ((16, 16, 32), 6_000)}


def install(name: str, model: bytes) -> None:
    """Put a network in the package, and list the checksums of all that are there."""
    with atomic(WEIGHTS / f"{name}.onnx", overwrite=True) as draft:
        draft.write_bytes(model)
    paths = sorted(WEIGHTS.glob("*.onnx"))
    checksums = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
    (WEIGHTS / CHECKSUMS).write_text(json.dumps(checksums, indent=1) + "\n")


def main(folder: Path) -> None:
    """Train and install each network, going on from what `folder` holds."""
    loss = partial(denoiser.loss, examples.stored(folder / "examples", SHOTS))
    for name, (widths, steps) in NETWORKS.items():
        model = fit(partial(denoiser.UNet, widths), loss, steps, folder / f"{name}.checkpoint")
        install(name, quantised(denoiser.exported(model)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

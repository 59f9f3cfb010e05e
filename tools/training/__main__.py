"""`python -m tools.training FOLDER`: train the denoiser from nothing, working in FOLDER."""

import hashlib
import json
import sys
from collections.abc import Mapping
from functools import lru_cache, partial
from pathlib import Path

from fetlab.denoising.network import CHECKSUMS, CLEANING, QUICK, WEIGHTS
from fetlab.video.writing.atomic import atomic
from tools.training import denoiser, examples
from tools.training.fitting import Loss, cooling, fit
from tools.training.quantising import quantised

# The seeds of three sets of scenes. One set fits in memory, but a network would learn it by heart.
FIRST, SECOND, THIRD = range(2400), range(2500, 4900), range(5000, 7400)
# These are not trained on: they choose among the checkpoints.
HELD_OUT = range(2400, 2500)
# Each network's channels at its three sizes, its learning rates, and where each set begins.
# A short second cycle on the earlier sets undoes what the larger one has learned by heart.
NETWORKS = {
    CLEANING: (
        (32, 48, 64),
        {30_000: 1, 58_000: 0.6, 80_000: 0, 80_500: 0.15, 94_000: 0},
        {0: FIRST, 33_350: SECOND, 58_000: THIRD, 80_000: FIRST, 87_000: SECOND},
    ),
    QUICK: ((16, 16, 32), cooling(34_000), {0: SECOND}),
}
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
    stored = lru_cache(maxsize=1)(partial(examples.stored, folder / "examples"))
    held_out = partial(denoiser.loss, stored(HELD_OUT))

    def loss_at(sets: Mapping[int, range], step: int) -> Loss:
        return partial(denoiser.loss, stored(sets[max(at for at in sets if at <= step)]))

    for name, (widths, rates, sets) in NETWORKS.items():
        build, checkpoint = partial(denoiser.UNet, widths), folder / f"{name}.checkpoint"
        model = fit(build, partial(loss_at, sets), rates, checkpoint, held_out, THREADS)
        install(name, quantised(denoiser.exported(model), stored(SECOND)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

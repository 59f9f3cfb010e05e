"""`python -m tools.training FOLDER`: train the denoiser from nothing, working in FOLDER."""

import hashlib
import json
import sys
from functools import lru_cache, partial
from pathlib import Path

from fetlab.denoising.network import CHECKSUMS, CLEANING, WEIGHTS
from fetlab.video.writing.atomic import atomic
from tools.training import denoiser, examples
from tools.training.fitting import Loss, fit
from tools.training.quantising import quantised

# The seeds of three sets of scenes. One set fits in memory, but a network would learn it by heart.
FIRST, SECOND, THIRD = range(2400), range(2500, 4900), range(5000, 7400)
# These are not trained on: they choose among the checkpoints.
HELD_OUT = range(2400, 2500)
# The network's channels at its three sizes.
WIDTHS = 32, 48, 64
# The learning rates at some steps, and the step at which each set begins. A short second cycle on
# the earlier sets undoes what the network has learned by heart.
RATES = {30_000: 1, 58_000: 0.6, 80_000: 0, 80_500: 0.15, 94_000: 0}
SETS = {0: FIRST, 33_350: SECOND, 58_000: THIRD, 80_000: FIRST, 87_000: SECOND}
THREADS = 2


def install(model: bytes) -> None:
    """Put the network in the package, with its checksum."""
    with atomic(WEIGHTS / f"{CLEANING}.onnx", overwrite=True) as draft:
        draft.write_bytes(model)
    checksums = {CLEANING: hashlib.sha256(model).hexdigest()}
    (WEIGHTS / CHECKSUMS).write_text(json.dumps(checksums, indent=1) + "\n")


def main(folder: Path) -> None:
    """Train and install the network, going on from what `folder` holds."""
    stored = lru_cache(maxsize=1)(partial(examples.stored, folder / "examples"))
    held_out = partial(denoiser.loss, stored(HELD_OUT))

    def loss_at(step: int) -> Loss:
        return partial(denoiser.loss, stored(SETS[max(at for at in SETS if at <= step)]))

    build, checkpoint = partial(denoiser.UNet, WIDTHS), folder / f"{CLEANING}.checkpoint"
    model = fit(build, loss_at, RATES, checkpoint, held_out, THREADS)
    install(quantised(denoiser.exported(model), stored(SECOND)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""`python -m tools.training.aligned`: train both networks from nothing, and ship them."""

from pathlib import Path

import click
import numpy as np

from fetlab.interpolation.aligned.networks import WEIGHTS
from fetlab.runtime.parallel import serial_libraries
from tools.training.aligned.lessons import middle_gap, polish_lesson, trust_lesson
from tools.training.aligned.scenes import film

SCENES, TRUST_STEPS, POLISH_STEPS = 480, 2200, 4000


@click.command()
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), default=WEIGHTS)
@click.option("--share", type=click.FloatRange(0.01), default=1.0, help="Scales all the work.")
def main(output: Path, share: float) -> None:
    """Render scenes, fit the trust in each patch, and then the polish of what that draws."""
    try:
        from tools.training.aligned.fitting import fit_polish, fit_trust
    except ModuleNotFoundError as error:
        raise click.ClickException(f"{error}: install fetlab[training]") from None

    with serial_libraries():
        click.echo("rendering")
        scenes = [film(seed) for seed in range(round(share * SCENES))]
        gaps = [(middle_gap(frames, seed), frames[2]) for seed, frames in enumerate(scenes)]
        click.echo("fitting the trust")
        trust = fit_trust([trust_lesson(*gap) for gap in gaps], round(share * TRUST_STEPS))
        click.echo("fitting the polish")
        lessons = [polish_lesson(*gap, trust) for gap in gaps]
        polish = fit_polish(lessons, round(share * POLISH_STEPS))
    networks = {"trust": trust, "polish": polish}
    layers = {f"{name}{k}": v for name, each in networks.items() for k, v in enumerate(each)}
    partial = output.with_suffix(".partial.npz")
    np.savez(partial, allow_pickle=False, **layers)
    partial.replace(output)
    click.echo(f"wrote {output.name}")


if __name__ == "__main__":
    main()

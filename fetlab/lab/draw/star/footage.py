"""STAR's figures 6 to 8 on its own sequences. These belong to others, so git ignores the files."""

from pathlib import Path

from fetlab.lab.cache import data_folder
from fetlab.lab.draw.pictures import closeups, residuals, widest_lead
from fetlab.lab.evaluation.evidence import paper_frames
from fetlab.lab.measure.metrics import psnr
from fetlab.lab.study import png


def write_figures() -> list[Path]:
    """Write them to `data/figures`, if `make data` has been run. Return their paths."""
    paths = []
    for number, label, truth, made in paper_frames():
        if number == 6:
            figure = residuals({name: psnr(made[name], truth) for name in made}, made, truth)
        else:
            frames = {name: frame[None] for name, frame in made.items()}
            crop = widest_lead(label, frames, truth[None], "printed star", "printed obmc")
            figure = closeups(**crop)
        paths.append(data_folder() / "figures" / f"star_figure_{number}.png")
        paths[-1].parent.mkdir(exist_ok=True)
        paths[-1].write_bytes(png(figure))
    return paths

"""Modules that a release offered under another path. The old paths still import."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# A module that was split has several homes.
MOVED = {
    "coding.costs": "coding.trellis.costs",
    "coding.h264": "coding.bitstream.h264",
    "coding.search": "papers.trellis.search",
    "coding.trellis.graph": "papers.trellis.graph",
    "coding.trellis.search": "papers.trellis.search",
    "interpolation.baselines": "papers.baselines",
    "interpolation.baselines.blocks": "papers.baselines.blocks",
    "interpolation.baselines.compensation": "papers.baselines.compensation",
    "interpolation.compensation": "papers.baselines.compensation",
    "interpolation.star": "papers.star",
    "interpolation.star.settings": "papers.star.settings",
    "interpolation.star_settings": "papers.star.settings",
    "lab.aligned_scores": "lab.measure.aligned",
    "lab.auto_curves": "lab.measure.auto",
    "lab.beyond_plots": "lab.draw.auto lab.draw.tradeoffs",
    "lab.coding_checks": "lab.measure.trellis.checks",
    "lab.coding_curves": "lab.measure.trellis.curves",
    "lab.coding_diagrams": "lab.draw.trellis.diagrams",
    "lab.coding_plots": "lab.draw.trellis.plots",
    "lab.datasets": "lab.data.datasets",
    "lab.metrics": "lab.measure.metrics",
    "lab.pictures": "lab.draw.pictures",
    "lab.selfsim_plots": "lab.draw.selfsim",
    "lab.selfsim_scores": "lab.measure.selfsim",
    "lab.star_diagrams": "lab.draw.star.diagrams",
    "lab.star_plots": "lab.draw.star.plots",
    "lab.star_published": "lab.data.published",
    "lab.star_scores": "lab.measure.star",
    "lab.steered_scores": "lab.measure.steered",
    "lab.tradeoffs": "lab.measure.tradeoffs",
    "lab.training.camera": "lab.data.scenes.cameras",
    "motion.blocks": "papers.baselines.search",
    "motion.blocks.exhaustive": "papers.baselines.search.exhaustive",
    "superresolution.baselines.linear": "papers.baselines.linear",
    "superresolution.denoiser.cleaning": "denoising.cleaning",
    "superresolution.denoiser.network": "denoising.network",
    "superresolution.denoiser.noise": "denoising.noise",
    "superresolution.selfsim.estimator": "papers.selfsim.estimator",
    "superresolution.selfsim.patches": "papers.selfsim.patches",
}


class _Forwarder:
    """Finds and loads an old path as a module that holds the names of its new homes."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        is_folder = any(old.startswith(f"{path}.") for old in MOVED)
        if package != "fetlab" or not (is_folder or path in MOVED):
            return None
        return ModuleSpec(name, self, is_package=is_folder)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED.get(module.__name__.partition(".")[2], "").split():
            names = vars(import_module(f"fetlab.{home}")).items()
            vars(module).update((name, value) for name, value in names if name[:2] != "__")


def install() -> None:
    """Let the import system find the old paths."""
    sys.meta_path.append(_Forwarder())

"""`python -m tools.bench`: run the benchmarks, print their tables and file them as JSON."""

import importlib
import json
import sys
from importlib.metadata import version
from pathlib import Path

import click
import imageio_ffmpeg
import numpy as np

from fetlab.lab.cache import data_folder
from fetlab.lab.evaluation.evidence import CURVES
from fetlab.lab.study import machine, markdown_table
from fetlab.runtime.errors import FetlabError
from tools.bench import others, overview

BENCHMARKS = (
    "interpolate",
    "superresolve",
    "subject",
    "shutter",
    "noise",
    "night",
    "triplets",
    "cuts",
    "speed",
    "star",
    "trellis",
    "crossing",
    "auto",
    "workers",
    "memory",
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(BENCHMARKS))
@click.option(
    "--clips",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder with fet/ and sharp/, and perhaps blur/ and real/; sets of triplets lie beside "
    "it, in triplets/. Default: the sample clips.",
)
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default=data_folder().parent / "figures" / "bench",
    help="Where the JSON goes. Default: figures/bench.",
)
def main(names: tuple[str, ...], clips: Path | None, output: Path) -> None:
    """Run the named benchmarks, or all of them."""
    try:
        record: dict[str, object] = {"fetlab": version("fetlab"), "clips": _listing(clips)}
        record |= {"machine": machine() | _peer_versions()}
        output.mkdir(parents=True, exist_ok=True)
        for name in names or BENCHMARKS:
            benchmark = importlib.import_module(f"tools.bench.{name}")
            tables = benchmark.run(clips)
            for title, rows in tables.items():
                if title != CURVES:
                    click.echo(f"### {title}\n\n{markdown_table(rows)}\n")
            settings = {
                key: value
                for key, value in vars(benchmark).items()
                if key.isupper() and key != "CURVES"
            }
            text = json.dumps(
                record | {"settings": settings, "tables": tables}, indent=1, default=_plain
            )
            (output / f"{name}.json").write_text(text + "\n", encoding="utf-8")
        overview.draw(output)
    except (FetlabError, OSError) as error:
        sys.exit(f"bench: {error}")


def _listing(clips: Path | None) -> list[str] | str:
    if clips is None:
        return "the sample clips"
    found = [
        sorted((clips / kind).glob("[!.]*"))
        for kind in ("fet", "sharp", "blur", "real", "highspeed", "objects", "noisy")
    ]
    if not all(found[:2]):
        raise FetlabError(f"{clips} needs clips in both fet/ and sharp/")
    return [path.relative_to(clips).as_posix() for paths in found for path in paths]


def _peer_versions() -> dict[str, str]:
    mvtools = others.mvtools_version()
    if mvtools is None:
        click.echo(
            f"MVTools is skipped: set {others.MVTOOLS_VARIABLE} to a Python that has the "
            "vapoursynth and vapoursynth-mvtools packages.\n"
        )
    return {"ffmpeg": imageio_ffmpeg.get_ffmpeg_version(), "mvtools": mvtools or "skipped"}


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)


if __name__ == "__main__":
    main()

"""`python -m fetlab.lab.draw.gallery FOLDER`: a page of all the figures and tables in a folder."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import click

from fetlab.lab.cache import data_folder
from fetlab.lab.study import markdown_table

INTRODUCTION = """# Gallery

Every figure and table of the notebooks, in their order. Each name links to the JSON that holds its
numbers, settings and machine. Pictures are of rendered scenes. `make figures` writes this page."""


def page(folder: Path, notebooks: Path) -> str:
    """Markdown that puts each result in `folder` under the headings of the notebook it is from."""
    parts = [INTRODUCTION]
    for notebook in sorted(notebooks.glob("*.ipynb")):
        link = quote(Path(os.path.relpath(notebook, folder)).as_posix())
        shown: list[str] = []
        for title, heading, name in _mentions(notebook):
            if not (folder / f"{name}.json").exists() or name in shown:
                continue
            if not shown:
                parts.append(f"## [{title}]({link})")
            shown.append(name)
            parts += [f"**{heading}** ([`{name}`]({name}.json))", _shown(folder, name)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _mentions(notebook: Path) -> Iterator[tuple[str, str, str]]:
    """The names of results in a notebook's code, each with the title and the heading above it."""
    headings = [notebook.stem]
    for cell in json.loads(notebook.read_bytes())["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            headings += re.findall(r"^#+ (.+)", source, re.MULTILINE)
        else:
            for name in re.findall(r'"(\d\d_\w+)"', source):
                yield headings[:2][-1], headings[-1], name


def _shown(folder: Path, name: str) -> str:
    for picture in (f"{name}.png", f"{name}.gif"):
        if (folder / picture).exists():
            return f"![{name}]({picture})"
    rows = json.loads((folder / f"{name}.json").read_bytes())["data"]
    return markdown_table(rows) if isinstance(rows, list) else ""


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Write FOLDER/README.md."""
    try:
        text = page(folder, data_folder().parent / "notebooks")
        (folder / "README.md").write_text(text, encoding="utf-8")
    except (OSError, ValueError) as error:
        raise click.ClickException(f"cannot write the gallery of {folder}: {error}") from error


if __name__ == "__main__":
    main()

"""The notebooks as a reader uses them: served by JupyterLab, and run on a clip of their own."""

import json
import os
import re
import secrets
import shlex
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, Request, build_opener

import nbformat
import pytest
from nbclient import NotebookClient

import fetlab

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "data/README.md"]
PAGES += [ROOT / "fetlab/papers/README.md"]


def text_of(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, 4).cells
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return "\n".join([*prose, *(data.get("text/markdown", "") for data in outputs)])


def relative_links(path):
    text = re.sub(r"(?s)```.*?```|\$\$.*?\$\$", "", text_of(path))
    links = re.findall(r"\]\(([^)\s]+)\)", text) + re.findall(r"(?m)^\[.+\]: (\S+)$", text)
    return [link for link in links if "://" not in link]


@pytest.fixture
def served(tmp_path):
    """Fetches a path from a server that was started with the command of `make lab`."""
    (line,) = re.findall(r'(?m)^\t"\$\(BIN\)/jupyter" lab (.*) \$', (ROOT / "Makefile").read_text())
    token = secrets.token_hex()
    places = {f"JUPYTER_{name}_DIR": str(tmp_path) for name in ("RUNTIME", "CONFIG", "DATA")}
    command = [sys.executable, "-m", "jupyterlab", *shlex.split(line), "--no-browser"]
    command += ["--ip=127.0.0.1", "--ServerApp.port=0", "--allow-root"]
    environment = os.environ | places | {"JUPYTER_TOKEN": token}
    with subprocess.Popen(command, cwd=ROOT, env=environment) as server:
        try:
            while not [each for each in tmp_path.glob("jpserver-*.json") if each.stat().st_size]:
                assert server.poll() is None
                time.sleep(0.2)
            base = json.loads(next(tmp_path.glob("jpserver-*.json")).read_bytes())["url"]
            opener, headers = build_opener(ProxyHandler({})), {"Authorization": f"token {token}"}
            yield lambda path: opener.open(Request(base + path, headers=headers), timeout=60)
        finally:
            server.kill()


def test_the_server_opens_the_tour_and_serves_every_picture_and_link(served):
    with served("") as response:
        assert "/lab/tree/notebooks/00_tour.ipynb" in response.url
    links = {link for path in NOTEBOOKS for link in relative_links(path)}
    paths = {urljoin("notebooks/", link.partition("#")[0]) for link in links}
    assert len(paths) > 30
    for path in paths:
        is_picture = path.endswith((".gif", ".png"))
        with served(
            f"files/{path}" if is_picture else f"api/contents/{path}?content=0"
        ) as response:
            assert response.headers["Content-Type"].startswith("image/") == is_picture


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_is_stored_with_its_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    assert any(cell.outputs for cell in cells)


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_to_files_and_headings_that_exist(page):
    for link in relative_links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)$", text_of(target))
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, link


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_small_and_names_the_kernel_as_jupyterlab_does(path):
    assert path.stat().st_size < 2_000_000
    assert nbformat.read(path, 4).metadata.kernelspec.display_name == "Python 3 (ipykernel)"


def test_a_notebook_uses_a_clip_once_however_it_is_named(tmp_path, make_clip):
    raw = tmp_path / "data/raw"
    raw.mkdir(parents=True)
    fetlab.write_clip(make_clip(frames=12), raw / "toy.mkv")
    notebook = nbformat.read(ROOT / "notebooks/10_your_own_method.ipynb", 4)
    parameters, setup = [cell.source for cell in notebook.cells if cell.cell_type == "code"][:2]
    names = ["", "toy", "toy.mkv", "data/raw/toy.mkv", "~/data/raw/toy.mkv", str(raw / "toy.mkv")]
    show = "print([clip.label for clip in clips])"
    sources = [f"{parameters}\nown_video = {name!r}\n{setup}\n{show}" for name in [*names, "lost"]]
    notebook.cells = list(map(nbformat.v4.new_code_cell, sources))
    home = {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path), "FETLAB_DATA": str(raw)}
    client = NotebookClient(notebook, allow_errors=True)
    client.execute(cwd=tmp_path, env=os.environ | home)
    *used, refused = (cell.outputs[-1] for cell in notebook.cells)
    assert [each.text for each in used] == ["['carphone', 'bikes', 'toy']\n"] * len(names)
    (line,) = refused.traceback
    assert "there is no clip 'lost'" in line


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_ends_with_entries_of_the_bibliography(path):
    heading, *lines = nbformat.read(path, 4).cells[-1].source.splitlines()
    entries = {line for line in lines if line.startswith("- ")}
    assert heading == "## References"
    assert entries
    assert entries <= set(text_of(ROOT / "docs/references.md").splitlines())

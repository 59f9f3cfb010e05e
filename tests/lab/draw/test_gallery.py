import json

from click.testing import CliRunner

from fetlab.lab.draw import gallery


def test_results_stand_under_their_notebooks_headings(tmp_path):
    cells = [
        ("markdown", "# 1. Title\n\n## First"),
        ("code", 'study.figure("01_b", draw, data)'),
        ("markdown", "## Second"),
        ("code", 'study.table("01_a", rows); study.table("01_not_made", rows)'),
    ]
    notebook = {"cells": [{"cell_type": kind, "source": [text]} for kind, text in cells]}
    (tmp_path / "01_x.ipynb").write_text(json.dumps(notebook))
    folder = tmp_path / "figures"
    folder.mkdir()
    for name in ("01_a", "01_b"):
        (folder / f"{name}.json").write_text(json.dumps({"data": [{"gain": 1.5}]}))
    (folder / "01_b.png").touch()
    assert gallery.page(folder, tmp_path).strip().split("\n\n")[2:] == [
        "## [1. Title](../01_x.ipynb)",
        "**First** ([`01_b`](01_b.json))",
        "![01_b](01_b.png)",
        "**Second** ([`01_a`](01_a.json))",
        "| gain |\n| --- |\n| 1.50 |",
    ]


def test_a_missing_folder_is_refused(tmp_path):
    done = CliRunner().invoke(gallery.main, [str(tmp_path / "none")])
    assert done.exit_code != 0
    assert "does not exist" in done.output

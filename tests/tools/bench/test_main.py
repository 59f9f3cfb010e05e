import json

import pytest
from click.testing import CliRunner

from fetlab import methods
from fetlab.video.clip import write_clip
from tools.bench import others
from tools.bench.__main__ import main


def test_prints_and_files_a_table_with_its_peers(tmp_path, make_clip, monkeypatch):
    monkeypatch.delenv(others.MVTOOLS_VARIABLE, raising=False)
    monkeypatch.setattr(methods, "PRESETS", ("fast",))
    monkeypatch.setattr(methods, "INTERPOLATORS", ("average",))
    for kind in ("fet", "sharp", "real"):
        (tmp_path / kind).mkdir()
        write_clip(make_clip(frames=9, velocity=(2, 1)), tmp_path / kind / "slide.y4m")
    done = CliRunner().invoke(main, f"interpolate --clips '{tmp_path}' --output '{tmp_path}'")
    assert "MVTools is skipped" in done.output
    assert "| clip | method | psnr |" in done.output
    record = json.loads((tmp_path / "interpolate.json").read_text())
    (rows,) = record["tables"].values()
    means = {row["method"]: row["psnr"] for row in rows}
    assert means["average"] == pytest.approx(means["blend"], abs=0.1)
    assert means["aligned, fast"] > means["average"] + 5
    assert record["clips"] == ["fet/slide.y4m", "sharp/slide.y4m", "real/slide.y4m"]


def test_a_folder_without_clips_is_refused(tmp_path):
    done = CliRunner().invoke(main, ["--clips", str(tmp_path)])
    assert done.exit_code == 1
    assert "needs clips in both" in done.output

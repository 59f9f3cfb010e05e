import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from fetlab import FetlabError, read_clip, write_clip
from fetlab.lab.data import footage

NAME = "owner/repository/0123abc/a clip.mkv"
CUTS = {"fet/tiny": footage.Cut("a clip", 2, 3, (64, 48), mean=2, lit=False)}


@pytest.fixture
def digests(tmp_path, clip):
    source = tmp_path / "served" / NAME
    source.parent.mkdir(parents=True)
    write_clip(clip, source)
    return {NAME: hashlib.sha256(source.read_bytes()).hexdigest()}


@pytest.fixture
def address(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.mark.parametrize("is_remote", [True, False])
def test_a_clip_is_fetched_and_cut_and_a_second_run_needs_no_source(
    tmp_path, clip, digests, address, is_remote
):
    base, made = address if is_remote else str(tmp_path / "served"), tmp_path / "data"
    footage.make(CUTS, digests, made, base)
    (tmp_path / "served" / NAME).unlink()
    footage.make(CUTS | {"blur/more": footage.Cut("a clip", 0, 4, (32, 24))}, digests, made, base)
    means = clip.luma[2:].reshape(3, 2, 48, 64).mean(axis=1)
    assert np.abs(read_clip(made / "clips/fet/tiny.mkv").luma - means).max() <= 0.5
    assert read_clip(made / "clips/blur/more.mkv").luma.shape == (4, 24, 32)


@pytest.mark.parametrize("cause", ["pinned checksum", "cannot fetch"])
def test_a_failed_download_gets_one_line_and_leaves_no_file(tmp_path, digests, address, cause):
    if cause == "cannot fetch":
        (tmp_path / "served" / NAME).unlink()
    with pytest.raises(FetlabError, match=cause) as refusal:
        footage.make(CUTS, {NAME: "0" * 64}, tmp_path / "data", address)
    assert "\n" not in str(refusal.value)
    assert not [each for each in (tmp_path / "data").rglob("*") if each.is_file()]


def test_every_cut_has_a_pinned_and_credited_source():
    names = footage.checksums()
    assert all(any(cut.source in name for name in names) for cut in footage.CUTS.values())
    for name in names:
        owner, repository, commit, _ = name.split("/", 3)
        assert f"{owner}/{repository}" in footage.LICENCES
        assert len(bytes.fromhex(commit)) == 20

import numpy as np
import pytest

from fetlab.lab.data import datasets
from fetlab.lab.profiles import Profile
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import write_clip

PROFILE = Profile("test", size=(48, 36), frames=4, withheld=4)


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("FETLAB_CACHE", str(tmp_path / ".cache"))
    monkeypatch.setenv("FETLAB_DATA", str(tmp_path))


def test_a_real_clip_is_exposed_from_pairs_of_its_frames():
    sample = datasets.sample("carphone", PROFILE)
    assert (sample.label, len(sample.sharp)) == ("carphone", 9)
    assert sample.captured.luma.shape == (4, 36, 44)
    pairs = sample.truth.luma.reshape(4, 2, 36, 44).mean(axis=1)
    assert np.abs(sample.captured.luma - pairs).max() <= 0.5
    assert sample.truth.info.rate == 2 * sample.captured.info.rate


def test_a_rendered_scene_says_so():
    sample = datasets.sample("animal", PROFILE)
    assert sample.label == "animal (rendered)"
    assert (len(sample.captured), len(sample.truth), len(sample.sharp)) == (4, 8, 9)


def test_user_clips_keep_their_size_when_sharp_and_other_files_are_skipped(tmp_path, make_clip):
    clip = make_clip(frames=12, width=96, height=64)
    write_clip(clip, tmp_path / "mine.y4m")
    write_clip(clip[:3], tmp_path / "short.y4m")
    (tmp_path / "notes.txt").write_text("not a video")
    (sample,) = datasets.user_clips(PROFILE).values()
    assert sample.name == "mine"
    np.testing.assert_array_equal(sample.sharp.luma, clip.luma[:9])
    assert sample.captured.luma.shape == (4, 32, 48)


def test_an_unknown_name_or_folder_is_refused(tmp_path, monkeypatch):
    with pytest.raises(FetlabError, match="choose from carphone"):
        datasets.sample("bear", PROFILE)
    monkeypatch.setenv("FETLAB_DATA", str(tmp_path / "missing"))
    with pytest.raises(FetlabError, match="not a folder"):
        datasets.user_clips(PROFILE)

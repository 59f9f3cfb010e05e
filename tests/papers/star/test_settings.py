import pytest

from fetlab.papers.star.settings import Settings
from fetlab.runtime.errors import FetlabError


@pytest.mark.parametrize(
    "bad", [{"start": "flow"}, {"window": 0}, {"order": 0}, {"iterations": -1}, {"start_share": 2}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(FetlabError, match=next(iter(bad))):
        Settings(**bad)


def test_windows_are_the_papers():
    assert [Settings().window_side(pixels) for pixels in (176 * 144, 352 * 288)] == [16, 32]

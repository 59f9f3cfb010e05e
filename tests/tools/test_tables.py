import re

import pytest

from fetlab.lab.evaluation.results import Difference
from tools.tables.__main__ import BLOCK, PAGES, refreshed
from tools.tables.results import marked


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_tables_are_those_of_the_committed_results(page):
    text = page.read_text(encoding="utf-8")
    spoiled = BLOCK.sub(lambda found: re.sub(r"\d\.\d", "0.0", found[0]), text)
    assert spoiled != text
    assert refreshed(spoiled) == text, "run make tables"


def test_only_a_lead_beyond_its_interval_is_bold():
    assert marked(Difference(0.5, 0.4, 5, 6)) == "**+0.50 ± 0.40**"
    assert marked(Difference(0.4, 0.49, 5, 6)) == "+0.40 ± 0.49"

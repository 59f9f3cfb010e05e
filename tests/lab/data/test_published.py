import numpy as np
import pytest

from fetlab.lab.data.published import published_row, published_rows


def test_the_table_gives_the_gains_that_the_papers_text_quotes():
    gains = {row["clip"]: row["star"] - row["mci"] for row in published_rows()}
    assert gains["Mobile QCIF (published)"] == pytest.approx(2.832)
    assert gains["Flower CIF (published)"] == pytest.approx(1.824)
    assert np.min(list(gains.values())) > 0


@pytest.mark.parametrize(
    ("name", "size", "expected"),
    [
        ("mobile_cif", (352, 288), 29.487),
        ("MOBILE_176x144_30", (176, 144), 36.192),
        ("city_4cif", (704, 576), 30.132),
        ("foreman_cif", (352, 288), None),
        ("velocity", (352, 288), None),
        ("bus", (640, 480), None),
    ],
)
def test_a_clip_needs_both_the_name_and_the_size_of_a_sequence(name, size, expected):
    assert (published_row(name, size) or {}).get("star") == expected

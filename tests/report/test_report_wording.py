"""How the report writes numbers."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hedgeplan.report.wording import number, percent


@given(st.floats(1e-30, 1e18), st.sampled_from([-1, 1]))
def test_a_written_number_keeps_three_digits(size, sign):
    text = number(sign * size)
    assert float(text.replace(",", "")) == pytest.approx(sign * size, rel=5.1e-3, abs=0)
    assert not re.search(r"\.\d*0$", text.partition("e")[0])


@pytest.mark.parametrize(
    ("share", "text"), [(0.0512, "5.1%"), (0.996, "99.6%"), (0.9999, "99.99%"), (1, "100%"), (1.5, "150%")]
)
def test_nearly_all_is_not_written_as_all(share, text):
    assert percent(share) == text

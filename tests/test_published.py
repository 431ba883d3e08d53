"""The published cases of the validation page, against a second solver's values."""

import pytest

import xlswing
from docs.papers.published import CASES


@pytest.mark.parametrize(("terms", "right"), [(terms, right) for _, terms, _, right in CASES])
def test_published_cases(terms, right):
    assert xlswing.price(*xlswing.from_terms(terms)).value == pytest.approx(right, rel=1e-4)

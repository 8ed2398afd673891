from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factormodel.data.dates import parse_stamp


@pytest.mark.parametrize("form", ["%d %B %Y", "%d-%b-%Y", "%B %d, %Y", "%A, %d %B %Y", "%Y/%m/%d"])
@given(day=st.integers(1, 28), year=st.integers(1950, 2049))
def test_a_written_date_reads_back(form, day, year):
    for written in (date(year, month, day) for month in range(1, 13)):
        assert parse_stamp(written.strftime(form)).date() == written


def test_a_spanish_date():
    assert parse_stamp("29 de diciembre de 2023").date() == date(2023, 12, 29)

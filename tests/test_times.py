import pytest

from roadtide._errors import InputError
from roadtide._times import iso_utc, parse_duration


@pytest.mark.parametrize(
    ("text", "seconds"), [("250ms", 0.25), ("1s", 1), ("5m", 300), ("1.5h", 5400), ("1d", 86400)]
)
def test_a_duration_is_read_in_seconds(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "5", "-1s", "infs", "1w", "1s1"])
def test_a_duration_needs_a_number_and_a_unit(text):
    with pytest.raises(InputError, match="not a duration"):
        parse_duration(text)


def test_an_instant_shows_milliseconds_only_where_it_has_any():
    assert iso_utc(1367798400000) == "2013-05-06T00:00:00Z"
    assert iso_utc(1367798400250) == "2013-05-06T00:00:00.250Z"

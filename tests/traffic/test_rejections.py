import pytest
from structlog.testing import capture_logs

from roadtide.traffic._decode import decode
from roadtide.traffic._files import in_file
from roadtide.traffic._rejections import RejectionLog, WrongMapWarning


def test_a_flood_is_counted_in_full_and_the_log_says_how_many_it_left_out():
    now = 0
    log = RejectionLog(seconds=lambda: now)
    flood = decode([b"?"] * 100 + [b"{}"])[1]

    def lines(action, *arguments):
        with capture_logs() as logs:
            action(*arguments)
        return [line.get("not_logged", "one") for line in logs]

    assert lines(log, flood, in_file("f")) == ["one"] * 20
    now = 5
    assert lines(log, flood, in_file("f")) == lines(log.tick) == []
    now = 10
    assert lines(log, flood, in_file("f")) == [182] + ["one"] * 20
    now = 20
    assert lines(log.tick) == [81]
    assert lines(log.flush) == []
    assert log.counts == {"malformed": 300, "bad_field": 3}


@pytest.mark.parametrize(
    ("counts", "warnings"),
    [
        ([(0, 0), (3, 3)], 0),
        ([(100, 50)] * 50, 0),
        ([(1, 1)] * 5000, 1),
        ([(10**6, 0), (30, 30), (10**6, 0)], 0),
        ([(10**6, 0), (1000, 900), (1000, 900)], 1),
    ],
)
def test_only_a_feed_of_mostly_unknown_arcs_earns_the_one_warning(counts, warnings):
    watch = WrongMapWarning()
    with capture_logs() as logs:
        for updates, unknown in counts:
            watch(updates, unknown)
    assert ["another map" in line["event"] for line in logs] == [True] * warnings

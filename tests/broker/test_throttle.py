import structlog

from roadtide.broker._throttle import Throttle


def test_repeats_are_counted_into_the_next_line_of_their_kind():
    times = iter([0, 1, 2, 29, 30])
    throttle = Throttle(30, lambda: next(times))
    with structlog.testing.capture_logs() as lines:
        for kind in ("down", "down", "login", "down", "down"):
            throttle.warn("kafka", kind, detail=kind)
    logged = [(line["detail"], line["times"]) for line in lines]
    assert logged == [("down", 1), ("login", 1), ("down", 3)]

import socket
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import structlog

import roadtide
from roadtide._errors import InputError
from roadtide.services.ingest._metrics import IngestMetrics
from roadtide.services.serve._metrics import ServeMetrics
from roadtide.services.serve._tally import ROW, Tally
from roadtide.snapshots._control import Control
from roadtide.traffic._folding import Counts
from support.monitoring import Port
from support.queries import apply_at, small_index


@contextmanager
def opened(listener):
    with structlog.testing.capture_logs() as lines, listener:
        yield Port(lines[0]["address"])


def test_ingest_reports_its_windows_rejections_lag_and_checkpoints(name, tmp_path):
    now = 1000
    metrics = IngestMetrics(name, "127.0.0.1:0", lambda: now)
    with opened(metrics) as port:
        assert port.value("lag_records") is port.value("snapshot_age_seconds") is None
        index = small_index(tmp_path)
        index.publish(name)
        apply_at(index, {}, 5, as_of=1_767_225_600_000)
        metrics.watch_lag(lambda: 42)
        for _ in range(2):
            stats = SimpleNamespace(seconds=0.25)
            metrics.window(SimpleNamespace(counts=Counts(90, 7, 3), stats=stats))
            metrics.rejected({"unknown_arc": 2, "malformed": 1})
        now += 5
        metrics.checkpointed("file")
        metrics.checkpoint_failed("topic")
        now += 2
        assert port.value("lag_records") == 42
        assert port.value("updates_total", outcome="stale") == 14
        assert port.value("rejections_total", reason="unknown_arc") == 4
        assert [port.value("window_updates_bucket", le=le) for le in ("10.0", "100.0")] == [0, 2]
        assert port.value("window_apply_seconds_sum") == 0.5
        assert port.value("snapshot_as_of_timestamp_seconds") == 1_767_225_600
        for store, age, failures in (("file", 2, 0), ("topic", 7, 1)):
            assert port.value("checkpoint_age_seconds", store=store) == age
            assert port.value("checkpoint_failures_total", store=store) == failures
        assert port.get("/other")[0] == 404


def test_ingest_is_ready_once_caught_up_and_unhealthy_once_stuck(name, tmp_path, monkeypatch):
    metrics = IngestMetrics(name, "127.0.0.1:0")
    with opened(metrics) as port:
        assert port.passes("/healthz")
        assert port.get("/readyz") == (503, "ingest has not caught up yet\n")
        small_index(tmp_path).publish(name)
        metrics.ready()
        assert port.get("/healthz") == port.get("/readyz") == (200, "ok\n")
        monkeypatch.setattr(Control, "heartbeat", lambda _: time.time() - 100)
        assert port.get("/healthz") == (503, "ingest has been stuck for 100 s\n")
        assert not port.passes("/readyz")
        roadtide.unpublish(name)
        assert "nothing is published" in port.get("/healthz")[1]


def test_serve_adds_up_its_workers_and_notices_a_stuck_one(name):
    rows = np.zeros(2, ROW)
    first, second = Tally(rows, 0), Tally(rows, 1)
    first.finished("route", "answered", 0.001, 3)
    second.finished("route", "answered", 100)
    second.finished(["anything"], "bad_request", -1)
    first.turned(is_ready=True)
    second.turned(is_ready=False)
    with opened(ServeMetrics(name, None, rows[None]).listening("127.0.0.1:0")) as port:
        assert port.value("queries_total", op="route", outcome="answered") == 4
        assert port.value("queries_total", op="invalid", outcome="bad_request") == 1
        bounds = ("0.0005", "0.001", "30.0", "+Inf")
        counts = [port.value("query_seconds_bucket", op="route", le=le) for le in bounds]
        assert counts == [0, 3, 3, 4]
        assert port.value("query_seconds_sum") == pytest.approx(100.003)
        assert port.value("workers_in_group") == 1
        assert port.passes("/healthz")
        rows["turned_at"][1] -= 100
        assert "a worker has been stuck" in port.get("/healthz")[1]


def test_a_port_in_use_is_named(name):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{address} for --metrics: .*in use"):
            IngestMetrics(name, address).__enter__()


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:65536", "http://127.0.0.1:1"])
def test_an_address_must_be_a_host_and_a_port(name, address):
    with pytest.raises(InputError, match="--metrics must be HOST:PORT"):
        IngestMetrics(name, address).__enter__()

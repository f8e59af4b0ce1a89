import os
import signal
import socket

import pytest

import roadtide
from support.monitoring import ANY_PORT, Port
from support.processes import is_running, run, start, wait_until
from support.web import serving

ROUTE = "/route/v1/driving/0,0;0.01,0"


@pytest.fixture
def index():
    places = {"nodes": [1, 2], "lons": [0, 0.01], "lats": [0, 0]}
    roads = roadtide.Network.from_arrays([1], [2], [60_000], unit="ms", undirected=True, **places)
    return roadtide.Index.build(roads)


def test_http_alone_waits_for_a_snapshot_and_outlives_its_workers(name, index):
    with start("serve", "--name", name, "--http", 0, "--workers", 2, *ANY_PORT) as serve:
        url = serve.wait_for_log("http")[0]["url"]
        assert url.startswith("http://127.0.0.1:")
        web, metrics = Port(url.split("/")[2]), Port.of(serve)
        assert web.get(ROUTE)[0] == 503
        assert not metrics.passes("/readyz")
        index.publish(name)
        wait_until(lambda: metrics.passes("/readyz"))
        assert web.get(ROUTE)[0] == 200

        for worker in serve.wait_for_log("worker started", 2):
            os.kill(worker["pid"], signal.SIGKILL)
            wait_until(lambda pid=worker["pid"]: not is_running(pid))
        assert web.get(ROUTE)[0] == 200
        counts = [metrics.value("http_requests_total", status=s) for s in ("2xx", "4xx", "5xx")]
        assert counts == [2, 0, 1]
        assert metrics.value("workers_in_group") == 0
        assert serve.stop(signal.SIGINT) == 0
        assert not any(is_running(worker["pid"]) for worker in serve.logs("worker started"))
        assert "Traceback" not in serve.stderr


def test_a_stale_host_refuses_until_its_writer_works_again(name, index):
    index.publish(name)
    with serving(name, max_staleness=0.5) as url:
        web = Port(url.split("/")[2])
        wait_until(lambda: "--max-staleness" in web.get(ROUTE)[1])
        wait_until(lambda: index.apply([1], [2], [1]) and web.passes(ROUTE))


def test_serve_needs_something_to_serve_and_a_free_port():
    nothing = run("serve")
    assert (nothing.returncode, "--http" in nothing.stderr) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("serve", "--http", taken.getsockname()[1])
    assert (done.returncode, "in use" in done.stderr) == (2, True)

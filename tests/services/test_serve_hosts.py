"""Whole hosts, each a snapshot folder with its `ingest` and its `serve`, on Apache Kafka."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import Event

import numpy as np
import pytest

import roadtide
from support.graphs import Truth, grid_network
from support.kafka import produce, read_topic
from support.monitoring import ANY_PORT, Port
from support.processes import run, start, wait_until
from support.traffic import PlainFold

NETWORK = grid_network(8, weight=1000)
PARTITIONS = 4


class Host:
    def __init__(self, stack, folder, kafka, name, flags):
        self.name, self.env = name, {"ROADTIDE_SHM_DIR": str(folder)}
        folder.mkdir()
        roadtide.Index.build(NETWORK).save(folder / "city.rti")
        shared = ["--kafka", kafka, "--name", name, "--partitions", PARTITIONS, *ANY_PORT]
        ingest = ["ingest", folder / "city.rti", "--window", "50ms", "--state", folder / "state"]
        self.ingest = stack.enter_context(start(*ingest, *shared, env=self.env))
        self.serve = stack.enter_context(start("serve", *shared, *flags, env=self.env))

    @property
    def port(self):
        return Port.of(self.serve)

    def partitions(self):
        return [[], *(line["partitions"] for line in self.serve.logs("taking queries"))][-1]

    def kill(self):
        for running in (self.serve, self.ingest):
            os.killpg(running.pid, signal.SIGKILL)


@pytest.fixture
def start_host(tmp_path, name):
    with ExitStack() as stack:
        yield lambda label, kafka, *flags: Host(stack, tmp_path / label, kafka, name, flags)


class Traffic:
    """Sends random deltas and closures, and knows the distances that follow from them."""

    def __init__(self, client):
        self._client, self._rng = client, np.random.default_rng(4)
        self._fold, self._truth = PlainFold(NETWORK), Truth(NETWORK)
        self._ends = {}
        self.nodes = self._truth.nodes.tolist()

    def step(self):
        """The position of everything so far, and the matrix there."""
        now = round(time.time() * 1000)
        updates = [
            {"from": int(NETWORK.tails[arc]), "to": int(NETWORK.heads[arc]), "ts": now}
            | ({"delta": int(change)} if change % 10 else {"closed": bool(change % 30 == 0)})
            for arc, change in self._rng.integers([0, -50], [len(NETWORK.tails), 300], (40, 2))
        ]
        self._ends |= {(topic, n): end for topic, n, end in self._client.send(updates)}
        self._truth.weights = np.array(self._fold.extend(updates).weights(now), dtype=float)
        return [[*place, end] for place, end in self._ends.items()], self._truth.rows(self.nodes)

    def check_step(self):
        after, expected = self.step()
        found = self._client.matrix(self.nodes, self.nodes, after=after)
        np.testing.assert_array_equal(found, expected)


def share_the_topic(hosts):
    wait_until(lambda: [len(host.partitions()) for host in hosts] == [2, 2], "both hosts to join")


def test_two_hosts_agree_and_no_request_is_lost_when_one_is_killed(apache_kafka, name, start_host):
    kafka = apache_kafka
    hosts = doomed, survivor = start_host("a", kafka), start_host("b", kafka)
    share_the_topic(hosts)
    with roadtide.Client(kafka, name, timeout=60) as client, ThreadPoolExecutor(8) as pool:
        traffic = Traffic(client)
        nodes = traffic.nodes

        # One request on each partition reaches both hosts.
        after, expected = traffic.step()
        for number in range(PARTITIONS):
            fields = {"id": number, "op": "matrix", "sources": nodes, "targets": nodes}
            request = json.dumps(fields | {"after": after})
            produce(kafka, f"{name}.queries", [request], partition=number)
        for record in read_topic(kafka, f"{name}.replies", PARTITIONS):
            found = np.array(json.loads(record.value())["distances"], dtype=float)
            np.testing.assert_array_equal(np.where(np.isnan(found), np.inf, found), expected)
        for host in hosts:
            wait_until(lambda h=host: h.port.value("queries_total", outcome="answered") == 2)

        # The doomed host falls behind, so it dies with requests that it has taken and not answered.
        os.kill(doomed.ingest.pid, signal.SIGSTOP)
        after, expected = traffic.step()
        done = Event()

        def ask(source):
            while not done.is_set():
                for target, distance in zip(nodes, expected[source], strict=True):
                    assert client.distance(nodes[source], target, after=after) == distance

        taken = doomed.port.value("query_queued_seconds_count")
        askers = [pool.submit(ask, source) for source in range(8)]
        try:
            for number in doomed.partitions():
                pair = {"op": "distance", "from": nodes[0], "after": after}
                requests = [json.dumps(pair | {"id": f"held {number} {n}", "to": n}) for n in nodes]
                produce(kafka, f"{name}.queries", requests, partition=number)
            held = 2 * len(nodes)
            wait_until(lambda: doomed.port.value("query_queued_seconds_count") >= taken + held)
            assert doomed.port.value("queries_total") == 2
            doomed.kill()
        finally:
            done.set()
        for asker in askers:
            asker.result()
        assert len(survivor.partitions()) == PARTITIONS

        def replies_to_all():
            asked = len(read_topic(kafka, f"{name}.queries", 1))
            records = {r.key(): r.value() for r in read_topic(kafka, f"{name}.replies", asked)}
            return len(records) >= asked and records

        replies = wait_until(replies_to_all, "a reply to every request")
        late = {key: json.loads(value) for key, value in replies.items() if key.startswith(b"held")}
        assert len(late) == held
        for key, reply in late.items():
            distance = expected[0, nodes.index(int(key.split()[2]))]
            assert reply["distance"] == (None if distance == np.inf else distance)
        traffic.check_step()


def test_a_stale_host_leaves_the_group_and_a_quiet_one_stays(apache_kafka, name, start_host):
    hosts = [start_host(label, apache_kafka, "--max-staleness", "2s") for label in "ab"]
    stuck, other = hosts
    share_the_topic(hosts)
    wait_until(lambda: stuck.port.value("snapshot_age_seconds") > 2.5, "an old snapshot")
    wait_until(lambda: stuck.port.passes("/readyz"), "a quiet host to be ready")

    with roadtide.Client(apache_kafka, name) as client:
        traffic = Traffic(client)
        os.kill(stuck.ingest.pid, signal.SIGSTOP)
        try:
            wait_until(lambda: len(other.partitions()) == PARTITIONS, "the stale host to leave")
            status, reason = stuck.port.get("/readyz")
            assert (status, "--max-staleness" in reason) == (503, True)
            assert stuck.port.passes("/healthz")
            for _ in range(3):
                traffic.check_step()
            assert stuck.port.value("queries_total") == 0
        finally:
            os.kill(stuck.ingest.pid, signal.SIGCONT)
        share_the_topic(hosts)
        wait_until(lambda: stuck.port.passes("/readyz"), "the host to be ready again")
        traffic.check_step()
    ingest = Port.of(stuck.ingest)
    wait_until(lambda: ingest.value("updates_total") == 4 * 40, "it to count every update")
    wait_until(lambda: ingest.value("lag_records") == 0, "its lag to go")
    assert ingest.passes("/readyz")
    stuck.ingest.stop(signal.SIGKILL)
    status = run("status", "--name", name, "--json", env=stuck.env)
    assert json.loads(status.stdout)["state"] == "ended"


def test_a_host_and_a_client_wait_out_a_broker_restart(local_kafka, name, start_host):
    with (
        local_kafka() as node,
        roadtide.Client(node.address, name, timeout=120) as client,
        ThreadPoolExecutor() as pool,
    ):
        host, traffic = start_host("a", node.address), Traffic(client)
        traffic.check_step()
        after, expected = traffic.step()
        node.stop(signal.SIGKILL)
        asked = pool.submit(client.matrix, traffic.nodes, traffic.nodes, after=after)
        host.serve.wait_for_log("kafka")
        node.start()
        np.testing.assert_array_equal(asked.result(), expected)
        traffic.check_step()
        wait_until(lambda: host.port.passes("/readyz"), "the host to be ready")
        assert len(host.serve.logs("worker started")) == 1
        assert len([line for line in host.serve.logs() if line["level"] == "warning"]) < 12
        assert host.serve.stop() == host.ingest.stop() == 0

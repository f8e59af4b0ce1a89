"""Hosts that ingest one stream of deltas, and the plain fold of that stream to judge them by."""

import os
import random
import threading
from contextlib import contextmanager
from unittest import mock

import msgpack
import numpy as np
from confluent_kafka import TopicPartition

import roadtide
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.snapshots._status import read_status
from roadtide.traffic._clocks import wall_time
from support.graphs import Truth, grid_network
from support.processes import run, start, wait_until
from support.traffic import PlainFold


class Feed:
    """Generated deltas, all above 0, so that one lost or counted twice always shows."""

    def __init__(self, address, name, network):
        self.settings, self.topic = KafkaSettings(address), f"{name}.updates"
        self.fold, self.position = PlainFold(network), {}
        self.admin = self.settings.admin({"log_level": 0})
        self.arcs = list(self.fold.arcs)
        self._random, self._errors = random.Random(1), []
        self.create()

    def create(self):
        self.partitions = ensure_topics(self.settings, {self.topic: Retention.BROKER}, 2)[
            self.topic
        ]
        self.position = {}
        quick = {"enable.idempotence": True, "reconnect.backoff.max.ms": 200, "log_level": 0}
        self._producer = self.settings.producer(quick)

    def recreate(self):
        self.admin.delete_topics([self.topic])[self.topic].result()
        wait_until(lambda: self.topic not in self.admin.list_topics(timeout=30).topics)
        self.create()

    def send(self, count=20, counted=True):
        self._produce(count, counted)
        self._flush()

    def delete_all(self):
        """As retention would."""
        ends = [TopicPartition(*at, offset) for at, offset in self.position.items()]
        for future in self.admin.delete_records(ends).values():
            future.result()

    @contextmanager
    def streaming(self):
        done = threading.Event()

        def stream():
            while not done.wait(0.01):
                self._produce(4, True)

        thread = threading.Thread(target=stream)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
        self._flush()

    def _produce(self, count, counted):
        for number in range(count):
            tail, head = self._random.choice(self.arcs)
            delta = self._random.randint(1, 9)
            update = {"from": tail, "to": head, "delta": delta, "ts": wall_time()}
            if counted:
                self.fold.extend([update])
            place = {"partition": number % self.partitions, "on_delivery": self._delivered}
            self._producer.produce(self.topic, msgpack.packb(update), **place)
        self._producer.poll(0)

    def _delivered(self, error, record):
        if error:
            self._errors.append(error)
        else:
            self.position[self.topic, record.partition()] = record.offset() + 1

    def _flush(self):
        assert self._producer.flush(60) == 0
        assert not self._errors


class Deployment:
    def __init__(self, folder, shm_dir, address, name):
        self.folder, self.shm_dir, self.name = folder, shm_dir, name
        self.network = grid_network(5, 100)
        self.index = folder / "city.rti"
        roadtide.Index.build(self.network).save(self.index)
        self.feed = Feed(address, name, self.network)
        self.shared = ["--kafka", address, "--name", name]

    def host(self, label, has_state=True):
        return Host(self, label, has_state)


class Host:
    """A snapshot folder, and perhaps a state folder."""

    def __init__(self, deployment, label, has_state):
        self._of = deployment
        self.state = deployment.folder / label
        self.snapshots = deployment.shm_dir / label
        self.env = {"ROADTIDE_SHM_DIR": str(self.snapshots)}
        self._flags = [*deployment.shared, "--window", "20ms", "--partitions", 2]
        self._flags += ["--state", self.state] if has_state else []

    def start(self, *flags):
        return start("ingest", self._of.index, *self._flags, *flags, env=self.env)

    @contextmanager
    def ready(self, *flags):
        with self.start(*flags) as ingest:
            ingest.wait_for_log("ready")
            yield ingest

    def refusal(self, status, *flags):
        """The message with which it refuses to start."""
        ended = run("ingest", self._of.index, *self._flags, *flags, env=self.env, timeout=60)
        assert ended.returncode == status, ended.stderr
        assert "Traceback" not in ended.stderr
        return ended.stderr.splitlines()[-1]

    def replica(self):
        with mock.patch.dict(os.environ, self.env):
            return roadtide.Replica(self._of.name)

    def position(self):
        with mock.patch.dict(os.environ, self.env):
            return {(topic, n): offset for topic, n, offset in read_status(self._of.name).position}

    def check(self):
        """Wait for all that was sent. Then the weights and answers must be the plain fold's."""
        feed = self._of.feed
        wait_until(
            lambda: all(self.position().get(at, 0) >= end for at, end in feed.position.items()),
            "the snapshot to hold all that was sent",
        )
        truth, replica = Truth(self._of.network), self.replica()
        truth.weights = np.array(feed.fold.weights(wall_time()))
        np.testing.assert_array_equal(weights_of(replica), truth.weights)
        truth.check(replica, np.random.default_rng(0))
        with replica.snapshot() as snapshot:
            assert snapshot.as_of == feed.fold.as_of


def weights_of(replica):
    return replica._read(lambda version: version.view.weights())

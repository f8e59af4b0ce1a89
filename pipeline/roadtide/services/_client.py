"""Queries and updates from anywhere, over Kafka."""

import os
import time
import weakref
from collections.abc import Mapping
from threading import Lock
from typing import TYPE_CHECKING, Any, NoReturn, Self

import msgpack
import numpy as np

from roadtide._arrays import Floats, Ints
from roadtide._errors import DeadlineError, InputError, MisuseError
from roadtide._names import DEFAULT_NAME
from roadtide.index._queries import Route
from roadtide.network._values import as_floats, as_id, as_ids
from roadtide.services._replies import Parts, error_from
from roadtide.services._requests import Fields, ListedPosition, check_list, read_position

if TYPE_CHECKING:
    from roadtide.broker._requester import Requester
    from roadtide.broker._sender import Sender


class Client:
    """Sends updates to `ingest` and asks queries of `serve`. Threads may share one.

    `config` holds librdkafka properties (TLS, SASL), and `timeout` is the seconds that a call may
    wait. It connects at its first call. Use it in a `with`, or call `close`.

    Each query takes `after`, a position that `send` returned, and is then answered from a snapshot
    that holds those updates.
    """

    def __init__(
        self,
        address: str,
        name: str = DEFAULT_NAME,
        *,
        config: Mapping[str, Any] | None = None,
        timeout: float = 30.0,
        updates_topic: str | None = None,
        queries_topic: str | None = None,
        replies_topic: str | None = None,
    ) -> None:
        from roadtide.broker._settings import KafkaSettings
        from roadtide.broker._topics import Topics

        if not isinstance(timeout, int | float) or not 0 < timeout <= 86_400:
            raise InputError(f"timeout must be seconds, above 0 and up to a day, not {timeout!r}")
        if not isinstance(config, Mapping | None):
            raise InputError("config must be a dictionary of librdkafka properties")
        self._settings = KafkaSettings(address, dict(config or {}))
        self._topics = Topics.of(
            name, updates=updates_topic, queries=queries_topic, replies=replies_topic
        )
        self._timeout = float(timeout)
        self._lock = Lock()
        self._closed = False
        self._connected_in: int | None = None  # A process id.
        self._requester: Requester | None = None
        self._sender: Sender | None = None

    def send(self, updates: Any) -> ListedPosition:
        """Write one update, a list of them, or a map of equal-length lists or arrays.

        It returns once the broker has them, with their position: `[topic, partition, next_offset]`
        for each partition written to. If an update is malformed, it raises and writes none.
        """
        from roadtide.broker._sender import Sender
        from roadtide.services._send import send_batches
        from roadtide.traffic._encode import from_messages

        checked = from_messages(updates)
        self._check_process()
        with self._lock:
            self._check_open()
            if self._sender is None:
                self._sender = Sender(self._settings, self._topics.updates, self._timeout)
            sender = self._sender
        return send_batches(sender, [checked])

    def distance(self, source: int, target: int, *, after: ListedPosition | None = None) -> float:
        """The travel time from `source` to `target`, or `math.inf` if there is no way."""
        distance = self._ask_pair("distance", source, target, after)["distance"]
        return np.inf if distance is None else float(distance)

    def distances(
        self, sources: Any, targets: Any, *, after: ListedPosition | None = None
    ) -> Floats:
        """The distance of each pair `sources[i]`, `targets[i]`."""
        return _floats(self._ask("distances", _ends(sources, targets), after)["distances"])

    def matrix(self, sources: Any, targets: Any, *, after: ListedPosition | None = None) -> Floats:
        """The distance from each source (a row) to each target (a column)."""
        ends = _ends(sources, targets)
        rows = self._ask("matrix", ends, after)["distances"]
        return _floats(rows).reshape(len(ends["sources"]), len(ends["targets"]))

    def route(
        self, source: int, target: int, *, after: ListedPosition | None = None
    ) -> Route | None:
        """A quickest way from `source` to `target`, or None if there is none."""
        reply = self._ask_pair("route", source, target, after)
        if reply["distance"] is None:
            return None
        return Route(float(reply["distance"]), reply["nodes"], reply["length_m"])

    def nearest(self, lons: Any, lats: Any, *, after: ListedPosition | None = None) -> Ints:
        """The node nearest to each point."""
        points = {
            "lons": _listed(as_floats(lons, "lons", -180, 180), "lons"),
            "lats": _listed(as_floats(lats, "lats", -90, 90), "lats"),
        }
        return np.array(self._ask("nearest", points, after)["nodes"], dtype=np.int64)

    def close(self) -> None:
        """Drop the connections. A query that is still waiting in another thread raises."""
        with self._lock:
            self._closed = True
            requester, self._requester, self._sender = self._requester, None, None
        if requester is not None:
            requester.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<roadtide.Client of {self._topics.queries} at {self._settings.address}>"

    def __reduce__(self) -> NoReturn:
        raise MisuseError("a Client cannot be pickled or copied: make one in each process")

    def _check_open(self) -> None:
        if self._closed:
            raise InputError("the client is closed: make a new one")

    def _check_process(self) -> None:
        """A fork has the connections without their threads, and would repeat its parent's ids."""
        if self._connected_in not in (None, os.getpid()):
            raise InputError("the client connected before this process was forked: make a new one")
        self._connected_in = os.getpid()

    def _connected(self) -> "Requester":
        self._check_process()
        with self._lock:
            self._check_open()
            if self._requester is None:
                from roadtide.broker._requester import Requester

                topics = self._topics
                self._requester = Requester(self._settings, topics.queries, topics.replies)
                weakref.finalize(self, self._requester.close)
            return self._requester

    def _ask_pair(self, op: str, source: int, target: int, after: ListedPosition | None) -> Fields:
        pair = {"from": as_id(source, "source"), "to": as_id(target, "target")}
        return self._ask(op, pair, after)

    def _ask(self, op: str, fields: Fields, after: ListedPosition | None) -> Fields:
        """The whole reply to one request."""
        request = {"op": op, **fields, "reply_to": self._topics.replies}
        if position := read_position(after):
            request["after"] = position
        requester = self._connected()
        until = time.monotonic() + self._timeout
        request["deadline"] = round((time.time() + self._timeout) * 1000)
        with requester.exchange() as (request["id"], inbox):
            requester.send(msgpack.packb(request), inbox)
            parts = Parts()
            while (value := requester.receive(inbox, until)) is not None:
                reply = msgpack.unpackb(value)
                if "error" in reply:
                    raise error_from(reply["error"])
                if whole := parts.add(reply):
                    return whole
        needed = ", and has `roadtide ingest` applied the updates in after" if position else ""
        raise DeadlineError(
            f"no reply to a request on {self._topics.queries} within {self._timeout:g} s:"
            f" is `roadtide serve` running with a snapshot{needed}?"
        )


def _ends(sources: Any, targets: Any) -> Fields:
    return {
        "sources": _listed(as_ids(sources, "sources"), "sources"),
        "targets": _listed(as_ids(targets, "targets"), "targets"),
    }


def _listed(values: Ints | Floats, name: str) -> Any:
    check_list(len(values), name)
    return values.tolist()


def _floats(distances: list[Any]) -> Floats:
    array = np.array(distances, dtype=np.float64)  # None becomes NaN.
    array[np.isnan(array)] = np.inf
    return array

"""How to reach a Kafka cluster, and the clients that do."""

import logging
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from roadtide._errors import BrokerError, InputError
from roadtide._logs import logger

Properties = Mapping[str, Any]
_Client = TypeVar("_Client")

CONNECT_SECONDS = 5.0

# Tuning for either end of a query. Apache Kafka answers a fetch as soon as it has a record, but
# the embedded broker always takes the whole wait.
LOW_LATENCY: Properties = {
    "linger.ms": 0,
    # Under load, records then gather into batches. With no limit, tiny ones swamp the broker.
    "max.in.flight": 5,
    "socket.nagle.disable": True,
    "fetch.wait.max.ms": 25,
    "fetch.queue.backoff.ms": 10,
    "reconnect.backoff.max.ms": 1_000,
}

_SECRET_WORDS = ("password", "passphrase", "secret", "jaas", "key.pem", "oauthbearer.config")


@dataclass(frozen=True)
class KafkaSettings:
    """A bootstrap address, and the user's librdkafka properties.

    It holds no connection, so it can be handed to another process. Each maker of a client takes
    `required` properties, which override the user's, and `tuning`, which the user's override.
    """

    address: str
    properties: Properties = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.address, str) or not self.address.strip():
            raise InputError(f"the Kafka address must be HOST:PORT, not {self.address!r}")

    @classmethod
    def read(cls, address: str, path: str | os.PathLike[str] | None = None) -> Self:
        """Take the properties from a file of `name=value` lines, if there is one."""
        if path is None:
            return cls(address)
        try:
            lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
        except (OSError, UnicodeError) as error:
            reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"cannot read the Kafka properties {path}: {reason}") from None
        properties = {}
        for number, line in enumerate(map(str.strip, lines), 1):
            if not line or line.startswith(("#", "!")):
                continue
            name, equals, value = map(str.strip, line.partition("="))
            if not equals or not name or len(name.split()) > 1:
                # The line itself stays out of the message: it may hold a password.
                raise InputError(f"{path}, line {number}: expected name=value")
            properties[name] = value
        return cls(address, properties)

    @property
    def max_record_bytes(self) -> int:
        """Kafka's default limit, or the user's if that is lower."""
        stated = str(self.properties.get("message.max.bytes"))
        return min(int(stated), 1_000_000) if stated.isdecimal() else 1_000_000

    def consumer(self, required: Properties, tuning: Properties | None = None) -> Consumer:
        return self._make(Consumer, required, tuning)

    def producer(
        self, required: Properties | None = None, tuning: Properties | None = None
    ) -> Producer:
        return self._make(Producer, required, tuning)

    def admin(self, required: Properties | None = None) -> AdminClient:
        return self._make(AdminClient, required, None)

    def check(self, seconds: float = CONNECT_SECONDS) -> str:
        """Return the cluster's id within `seconds`, or raise a BrokerError that gives the cause."""
        errors: list[KafkaError] = []
        # The log would only repeat what the exception says.
        admin = self.admin({"error_cb": errors.append, "log_level": 0})
        deadline = time.monotonic() + seconds
        wait = 0.25
        while (left := deadline - time.monotonic()) > 0:
            try:
                return admin.list_topics(timeout=min(wait, left)).cluster_id or ""
            except KafkaException:
                admin.poll(0)
            wait *= 2
            for error in errors:
                if error.code() == KafkaError._AUTHENTICATION:
                    raise BrokerError(
                        f"Kafka at {self.address} refused the login: {self._scrub(error.str())}"
                    )
        causes = [error.str() for error in errors if error.code() != KafkaError._ALL_BROKERS_DOWN]
        cause = self._scrub(causes[-1]) if causes else f"no answer within {seconds:g} s"
        raise BrokerError(f"cannot reach Kafka at {self.address}: {cause}")

    def _make(
        self,
        kind: Callable[[dict[str, Any]], _Client],
        required: Properties | None,
        tuning: Properties | None,
    ) -> _Client:
        config = {
            "client.id": "roadtide",
            "logger": _Log(self._scrub),
            **(tuning or {}),
            **self.properties,
            "bootstrap.servers": self.address,
            **(required or {}),
        }
        try:
            return kind(config)
        except (KafkaException, TypeError, ValueError) as error:
            reason = self._scrub(describe(error))
            raise InputError(f"the Kafka properties are not valid: {reason}") from None

    def _scrub(self, text: str) -> str:
        for name, value in self.properties.items():
            if value and any(word in str(name) for word in _SECRET_WORDS):
                text = text.replace(str(value), "[hidden]")
        return text


def describe(error: Exception) -> str:
    """The words of an exception from confluent-kafka, without its codes."""
    cause = error.args[0] if error.args else error
    return cause.str() if isinstance(cause, KafkaError) else str(cause)


class _Log(logging.Logger):
    """Passes librdkafka's log to ours. Lines arrive when their client is polled."""

    def __init__(self, scrub: Callable[[str], str]) -> None:
        super().__init__("librdkafka")
        self._scrub = scrub

    def log(self, level: int, msg: object, *args: object, **_: Any) -> None:
        text = self._scrub(str(msg) % args)
        # One file of properties serves consumers and producers, and each ignores the other's.
        if level >= logging.WARNING and not text.startswith("CONFWARN"):
            logger().warning("kafka", detail=text)
        else:
            logger().debug("kafka", detail=text)

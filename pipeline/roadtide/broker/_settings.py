"""How to reach a Kafka cluster, and the clients that do."""

import logging
import os
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from roadtide._encodings import wide_encoding
from roadtide._errors import BrokerError, InputError
from roadtide._logs import logger
from roadtide.broker._throttle import Throttle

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

_REPEAT_SECONDS = 30.0  # How often an outage is logged.

_SECRET = re.compile(r"password|passphrase|secret|jaas|key\.pem|oauthbearer\.config", re.IGNORECASE)
_SECRET_SETTING = re.compile(rf"(?:{_SECRET.pattern})\s*[=:]", re.IGNORECASE)
_PROPERTY = re.compile(r"[a-z][a-z0-9_.]*")
# One file of properties serves consumers and producers, and each ignores the other's. A broker
# that has just started makes its first producer ask twice for an id.
_HARMLESS = re.compile(r"CONFWARN|GETPID .*Coordinator load in progress")
_UNKNOWN_PROPERTY = re.compile(r'No such configuration property: "(.*)"')


@dataclass(frozen=True)
class KafkaSettings:
    """A bootstrap address, and the user's librdkafka properties.

    It holds no connection, so it can be handed to another process. Each maker of a client takes
    `required` properties, which override the user's, and `tuning`, which the user's override.
    """

    address: str
    properties: Properties = field(default_factory=dict, repr=False)
    # The file and line of each property that was read from one.
    _places: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    # All the clients made here meet the same outage, so they share their warnings.
    _warnings: Throttle = field(
        default_factory=lambda: Throttle(_REPEAT_SECONDS), repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if not isinstance(self.address, str) or not self.address.strip():
            raise InputError(f"the Kafka address must be HOST:PORT, not {self.address!r}")
        if "@" in self.address:
            raise InputError(
                "the Kafka address must be HOST:PORT: a login goes in the Kafka properties"
            )

    @classmethod
    def read(cls, address: str, path: str | os.PathLike[str] | None = None) -> Self:
        """Take the properties from a file of `name=value` lines, if there is one.

        No message quotes a line or any part of one: a slip can put a password anywhere in it.
        """
        if path is None:
            return cls(address)
        try:
            data = Path(path).read_bytes()
            lines = data.decode(wide_encoding(data) or "utf-8-sig").splitlines()
        except (OSError, UnicodeError) as error:
            reason = error.strerror if isinstance(error, OSError) else "save it as UTF-8 text"
            shown = "(give a file's name, not its text)" if "=" in str(path) else path
            raise InputError(f"cannot read the Kafka properties {shown}: {reason}") from None
        properties, places = {}, {}
        for number, line in enumerate(map(str.strip, lines), 1):
            if not line or line.startswith(("#", "!")):
                continue
            name, equals, value = map(str.strip, line.partition("="))
            place = f"{path}, line {number}"
            if not equals or not _PROPERTY.fullmatch(name):
                raise InputError(f"{place}: expected name=value")
            if not _SECRET.search(name) and _SECRET_SETTING.search(value):
                raise InputError(f"{place}: expected one name=value on each line")
            if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
                logger().warning("quotes around a Kafka property count as part of it", place=place)
            properties[name], places[name] = value, place
        return cls(address, properties, places)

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
                if error.code() == KafkaError._SSL:
                    raise BrokerError(
                        f"TLS to Kafka at {self.address} failed: {self._scrub(error.str())}"
                    )
        causes = [error.str() for error in errors if error.code() != KafkaError._ALL_BROKERS_DOWN]
        # A listener hangs up on a client of another protocol, and librdkafka reports no cause.
        silence = f"no answer within {seconds:g} s. Check the address, and security.protocol"
        cause = self._scrub(causes[-1]) if causes else f"{silence} if it asks for TLS or SASL"
        if "Connection refused" in cause:
            cause = "Connection refused. Start the broker, or check the address"
        raise BrokerError(f"cannot reach Kafka at {self.address}: {cause}")

    def _make(
        self,
        kind: Callable[[dict[str, Any]], _Client],
        required: Properties | None,
        tuning: Properties | None,
    ) -> _Client:
        config = {
            "client.id": "roadtide",
            "logger": _Log(self._scrub, self._warnings),
            **(tuning or {}),
            **self.properties,
            "bootstrap.servers": self.address,
            **(required or {}),
        }
        try:
            return kind(config)
        except (KafkaException, TypeError, ValueError) as error:
            reason = describe(error)
            if (unknown := _UNKNOWN_PROPERTY.search(reason)) and self._places:
                reason = f"{self._places.get(unknown[1], 'a line')} names no property of librdkafka"
            reason = self._scrub(reason)
            raise InputError(f"the Kafka properties are not valid: {reason}") from None

    def _scrub(self, text: str) -> str:
        secrets = [str(v) for name, v in self.properties.items() if v and _SECRET.search(str(name))]
        for secret in sorted(secrets, key=len, reverse=True):  # One may hold another.
            text = text.replace(secret, "[hidden]")
        return text


def describe(error: Exception) -> str:
    """The words of an exception from confluent-kafka, without its codes."""
    cause = error.args[0] if error.args else error
    return cause.str() if isinstance(cause, KafkaError) else str(cause)


class _Log(logging.Logger):
    """Passes librdkafka's log to ours. Lines arrive when their client is polled."""

    def __init__(self, scrub: Callable[[str], str], warnings: Throttle) -> None:
        super().__init__("librdkafka")
        self._scrub, self._warnings = scrub, warnings

    def log(self, level: int, msg: object, *args: object, **_: Any) -> None:
        text = self._scrub(str(msg) % args)
        if level >= logging.WARNING and not _HARMLESS.match(text):
            # The first word is librdkafka's name for the kind of line. A login that starts to
            # fail must not pass for more of an outage.
            kind = text.partition(" ")[0], "authentication" in text.lower()
            self._warnings.warn("kafka", kind, detail=text)
        else:
            logger().debug("kafka", detail=text)

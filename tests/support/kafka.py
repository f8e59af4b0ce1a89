"""Apache Kafka for the tests, from the first source that this machine has."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from confluent_kafka import OFFSET_BEGINNING, KafkaException, TopicPartition

from roadtide.broker._embedded import embedded_broker
from roadtide.broker._settings import KafkaSettings
from support.processes import wait_until

VERSION = "4.1.2"

_POM = f"""<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>roadtide</groupId><artifactId>test-broker</artifactId><version>0</version>
  <dependencies><dependency>
    <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
    <version>{VERSION}</version>
  </dependency></dependencies>
</project>
"""
_PLAIN_LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule"

# Skipping the optimising compiler halves the start-up; benchmarks pass flags of their own.
QUICK_START = ("-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")


def can_run_java():
    return bool(shutil.which("java") and (_cache().is_dir() or shutil.which("mvn")))


def _cache():
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(home, "roadtide", f"kafka-{VERSION}")


def _jars():
    """The folder of Kafka's jars, which Maven fetches once. It appears whole or not at all."""
    cache = _cache()
    if not cache.is_dir():
        cache.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache.parent) as scratch:
            Path(scratch, "pom.xml").write_text(_POM)
            goal = ["dependency:copy-dependencies", "-DoutputDirectory=jars"]
            _run(["mvn", "--batch-mode", "--quiet", *goal], scratch)
            try:
                Path(scratch, "jars").rename(cache)
            except OSError:
                if not cache.is_dir():  # Else another run was first.
                    raise
    return cache


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


def free_ports(count):
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


class LocalKafka:
    """A single KRaft node on loopback. It keeps its ports and data across `stop` and `start`.

    With `users` (name to password), `sasl_address` is a second listener that asks for SASL PLAIN.
    With `tls` too, `tls_address` asks for the same over TLS, and `certificate` is its file.
    `properties` adds to the broker's settings.
    """

    def __init__(self, *, users=None, tls=False, properties=None, java_flags=QUICK_START):
        self._folder = Path(tempfile.mkdtemp(prefix="roadtide-kafka-"))
        self._java = ["java", *java_flags, "-cp", f"{_jars()}/*"]
        self._process = None
        self.address, controller, sasl, secure = (f"127.0.0.1:{port}" for port in free_ports(4))
        self.sasl_address = sasl if users else None
        listeners = f"PLAINTEXT://{self.address}" + (f",SASL_PLAINTEXT://{sasl}" if users else "")
        self.tls_address = secure if tls else None
        listeners += f",SASL_SSL://{secure}" if tls else ""
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": (
                "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,"
                "SASL_PLAINTEXT:SASL_PLAINTEXT,SASL_SSL:SASL_SSL"
            ),
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "log.dirs": self._folder / "data",
            "group.initial.rebalance.delay.ms": 0,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "log.cleaner.dedupe.buffer.size": 8 << 20,
            "log.index.size.max.bytes": 1 << 20,
        }
        if users:
            logins = " ".join(f'user_{user}="{password}"' for user, password in users.items())
            settings["sasl.enabled.mechanisms"] = "PLAIN"
            for listener in ("sasl_plaintext", "sasl_ssl"):
                settings[f"listener.name.{listener}.plain.sasl.jaas.config"] = (
                    f"{_PLAIN_LOGIN} required {logins};"
                )
        if tls:
            settings |= self._make_certificate()
        lines = [f"{name}={value}\n" for name, value in (settings | (properties or {})).items()]
        (self._folder / "server.properties").write_text("".join(lines))

    def _make_certificate(self):
        """Sign one for loopback, and return the broker's settings for it."""
        store = ["-keystore", "broker.p12", "-storepass", "for-tests", "-alias", "broker"]
        subject = ["-dname", "CN=roadtide-tests", "-ext", "san=ip:127.0.0.1"]
        _run(["keytool", "-genkeypair", "-keyalg", "EC", *subject, *store], self._folder)
        self.certificate = self._folder / "broker.pem"
        _run(["keytool", "-exportcert", "-rfc", "-file", self.certificate, *store], self._folder)
        return {
            "ssl.keystore.type": "PKCS12",
            "ssl.keystore.location": self._folder / "broker.p12",
            "ssl.keystore.password": "for-tests",
        }

    def start(self):
        if not (self._folder / "data").exists():
            options = ["--cluster-id", "cm9hZHRpZGUtdGVzdGluZw", "--config", "server.properties"]
            _run([*self._java, "kafka.tools.StorageTool", "format", *options], self._folder)
        with (self._folder / "output").open("a") as output:
            self._process = subprocess.Popen(
                [*self._java, "kafka.Kafka", "server.properties"],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        quiet = {"log_level": 0, "reconnect.backoff.max.ms": 200}
        admin = KafkaSettings(self.address, quiet).admin()
        wait_until(lambda: self._answers(admin), "Kafka to start", timeout=120)

    def _answers(self, admin):
        if self._process.poll() is not None:
            raise RuntimeError(f"Kafka ended:\n{(self._folder / 'output').read_text()}")
        try:
            return bool(admin.list_topics(timeout=1).brokers)
        except KafkaException:
            return False

    def stop(self, number=signal.SIGTERM):
        if self._process is not None:
            self._process.send_signal(number)
            self._process.wait()

    def restart(self):
        self.stop()
        self.start()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        shutil.rmtree(self._folder)


def _docker_answers():
    try:
        import docker

        with closing(docker.from_env(timeout=3)) as engine:
            return engine.ping()
    except Exception:  # The library, the engine or the permission is missing.
        return False


@contextmanager
def any_broker():
    """Yield an address, and whether Apache Kafka is behind it (else the embedded broker is)."""
    if address := os.environ.get("ROADTIDE_TEST_KAFKA"):
        yield address, True
    elif _docker_answers():
        from testcontainers.kafka import KafkaContainer

        with KafkaContainer().with_kraft() as container:
            yield container.get_bootstrap_server(), True
    elif can_run_java():
        with LocalKafka() as node:
            yield node.address, True
    else:
        with embedded_broker() as address:
            yield address, False


def produce(address, topic, values, **options):
    """Write each of `values` as a record, and wait until the broker has them."""
    producer = KafkaSettings(address).producer({"enable.idempotence": True})
    errors = []
    for value in values:
        producer.produce(topic, value, on_delivery=lambda e, _: errors.append(e), **options)
    assert producer.flush(30) == 0
    assert not any(errors), errors


def read_topic(address, topic, count):
    """Read `topic` from its beginning until there are at least `count` records."""
    reading = {"group.id": "tests", "enable.auto.commit": False, "fetch.wait.max.ms": 20}
    with closing(KafkaSettings(address).consumer(reading)) as consumer:
        partitions = wait_until(
            lambda: consumer.list_topics(topic, timeout=30).topics[topic].partitions, topic
        )
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in partitions])
        records = []

        def enough():
            records.extend(r for r in consumer.consume(10_000, 0.05) if r.error() is None)
            return len(records) >= count

        wait_until(enough, f"{count} records on {topic}")
        return records

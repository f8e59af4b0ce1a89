import os
import shutil
import signal
import socket
import tempfile
import uuid
from pathlib import Path

import pytest
import structlog

from support.helm import Helm
from support.kafka import LocalKafka, any_broker, can_run_java

NO_KAFKA = "Apache Kafka needs ROADTIDE_TEST_KAFKA, Docker, or Java and Maven"


def in_ci():
    return os.environ.get("CI", "").lower() in ("true", "1")


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and so would each process that a test starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart():
    """A sanitized run that loaded the ordinary build would pass without checking anything."""
    if build := os.environ.get("ROADTIDE_TEST_BUILD"):
        from roadtide import _engines, _traffic

        assert all(Path(module.__file__).is_relative_to(build) for module in (_engines, _traffic))


@pytest.fixture(autouse=True)
def shm_dir(monkeypatch):
    """Each test has a snapshot folder of its own, which the processes that it starts inherit."""
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="roadtide-test-", dir=memory) as folder:
        monkeypatch.setenv("ROADTIDE_SHM_DIR", folder)
        yield Path(folder)


@pytest.fixture(autouse=True)
def _no_logging_set_up():
    """`capture_logs` leaves structlog set up, to write to standard output."""
    structlog.reset_defaults()


@pytest.fixture
def name():
    """A deployment's name whose topics no other test uses."""
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def no_broker():
    """An address that refuses connections."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"


@pytest.fixture(scope="session")
def data():
    """The folder of real networks and traffic."""
    if not (folder := os.environ.get("ROADTIDE_DATA")):
        pytest.skip("ROADTIDE_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def _broker():
    with any_broker() as found:
        yield found


@pytest.fixture(scope="session")
def kafka(_broker):
    """The address of Apache Kafka or, outside CI on a machine without it, the embedded broker."""
    address, is_apache = _broker
    if not is_apache and in_ci():
        pytest.fail(f"{NO_KAFKA}, and CI permits no other broker")
    return address


@pytest.fixture(scope="session")
def apache_kafka(_broker, kafka):
    """The same address, for tests that need more than the embedded broker has."""
    if not _broker[1]:
        pytest.skip(NO_KAFKA)
    return kafka


@pytest.fixture(scope="session")
def local_kafka():
    """The class of a broker that a test can stop, restart or configure."""
    if not can_run_java():
        (pytest.fail if in_ci() else pytest.skip)("a broker of the test's own needs Java and Maven")
    return LocalKafka


def _program(name):
    if (found := shutil.which(name)) is None:
        (pytest.fail if in_ci() else pytest.skip)(f"{name} is not on PATH")
    return found


@pytest.fixture(scope="session")
def helm():
    return Helm(_program("helm"))


@pytest.fixture(scope="session")
def docker_compose():
    return _program("docker-compose")

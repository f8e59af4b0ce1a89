"""SASL and TLS listeners on Apache Kafka."""

from pathlib import Path

import pytest

import roadtide
from roadtide._errors import BrokerError
from support.processes import run, start
from support.queries import small_index

PASSWORD, WRONG = "right-horse-battery", "wrong-horse-battery"


@pytest.fixture(scope="module")
def node(local_kafka):
    with local_kafka(users={"roadtide": PASSWORD}, tls=True) as node:
        yield node


def login(password=PASSWORD, protocol="SASL_PLAINTEXT"):
    return {
        "security.protocol": protocol,
        "sasl.mechanism": "PLAIN",
        "sasl.username": "roadtide",
        "sasl.password": password,
    }


def commands(folder, address, name, config):
    small_index(folder).save(folder / "city.rti")
    (folder / "kafka.properties").write_text("".join(f"{k}={v}\n" for k, v in config.items()))
    shared = ["--kafka", address, "--name", name, "--kafka-config", folder / "kafka.properties"]
    shared += ["--partitions", 2]
    ingest = ["ingest", folder / "city.rti", "--window", "50ms", "--state", folder / "state"]
    return [*ingest, *shared], ["serve", *shared]


def test_ingest_serve_and_a_client_log_in_over_tls_and_show_no_password(node, name, tmp_path):
    address, config = node.tls_address, login(protocol="SASL_SSL")
    config |= {"ssl.ca.location": str(node.certificate), "debug": "security,conf"}
    ingesting, serving = commands(tmp_path, address, name, config)
    with (
        start(*ingesting) as ingest,
        start(*serving) as serve,
        roadtide.Client(address, name, config=config) as client,
    ):
        position = client.send({"from": 1, "to": 2, "delta": 3})
        assert client.distance(1, 3, after=position) == 53
        worker = Path(f"/proc/{serve.logs('worker started')[0]['pid']}")
        shown = [repr(client), repr(vars(client))]
        if worker.exists():
            shown += [str((worker / file).read_bytes()) for file in ("cmdline", "environ")]
        assert ingest.stop() == serve.stop() == 0
        assert PASSWORD not in "".join([*shown, ingest.stderr, serve.stderr])


def test_a_wrong_password_ends_each_command_with_a_message(node, name, tmp_path):
    for command in commands(tmp_path, node.sasl_address, name, login(WRONG)):
        done = run(*command)
        assert done.returncode == 1
        assert f"Error: Kafka at {node.sasl_address} refused the login" in done.stderr
        assert WRONG not in done.stdout + done.stderr
        assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("listener", "config", "words"),
    [
        ("sasl_address", login(WRONG), "refused the login.*Invalid username or password"),
        ("sasl_address", login() | {"sasl.mechanism": "SCRAM-SHA-256"}, "login.*mechanism.*PLAIN"),
        ("tls_address", login(protocol="SASL_SSL"), "TLS to Kafka.*ssl.ca.location"),
        ("sasl_address", {}, "security.protocol"),
    ],
)
def test_a_client_is_told_what_is_wrong_with_its_login(node, name, listener, config, words):
    client = roadtide.Client(getattr(node, listener), name, config=config)
    with client, pytest.raises(BrokerError, match=words) as caught:
        client.distance(1, 3)
    assert "horse" not in str(caught.value)

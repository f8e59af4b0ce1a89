import traceback

import pytest
import structlog
from structlog.testing import capture_logs

from roadtide._errors import BrokerError, InputError
from roadtide.broker._settings import KafkaSettings
from support.kafka import free_ports
from support.processes import wait_until


def test_properties_come_from_a_file_and_stay_out_of_the_repr(tmp_path):
    path = tmp_path / "kafka.properties"
    path.write_text("# The login\n\nsasl.username = ann\r\nsasl.password=a=b#c\n")
    settings = KafkaSettings.read("broker:9092", path)
    assert settings.properties == {"sasl.username": "ann", "sasl.password": "a=b#c"}
    assert "a=b#c" not in repr(settings)


def test_a_bad_line_is_named_by_number_and_not_quoted(tmp_path):
    path = tmp_path / "kafka.properties"
    path.write_text("acks=all\nsasl.password hunter2\n")
    with pytest.raises(InputError, match="line 2") as caught:
        KafkaSettings.read("broker:9092", path)
    assert "hunter2" not in str(caught.value)


def test_an_unknown_property_is_named():
    with pytest.raises(InputError, match=r"no\.such\.thing"):
        KafkaSettings("127.0.0.1:1", {"no.such.thing": "1"}).producer()


def test_a_secret_that_librdkafka_quotes_is_hidden():
    properties = {"sasl.password": "hunter2", "security.protocol": "hunter2"}
    with pytest.raises(InputError, match=r"\[hidden\].*security.protocol"):
        KafkaSettings("127.0.0.1:1", properties).producer()


def test_an_address_where_nothing_listens_gives_the_cause():
    address = f"127.0.0.1:{free_ports(1)[0]}"
    with pytest.raises(BrokerError, match=f"cannot reach Kafka at {address}.*refused"):
        KafkaSettings(address).check(0.5)


def test_the_log_of_librdkafka_goes_to_ours():
    producer = KafkaSettings(f"127.0.0.1:{free_ports(1)[0]}").producer()
    with structlog.testing.capture_logs() as lines:
        wait_until(lambda: [producer.poll(0.05), "refused" in str(lines)][1], "the log line")
    assert {line["event"] for line in lines} == {"kafka"}


@pytest.mark.parametrize(
    "text",
    [
        "sasl.password:hunter2=x",
        "sasl.passwordhunter2=",
        "sasl.password=\nhunter2==",
        "ssl.key.pem=-----BEGIN PRIVATE KEY-----\nMIIhunter2==",
        "security.protocol=SASL_SSL sasl.password=hunter2",
        "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=PLAIN, sasl.password: hunter2",
        'sasl.jaas.config=PlainLoginModule required \\\n  password="hunter2";',
        'sasl.jaas.config=PlainLoginModule required password="hunter2";',
        '{"sasl.password": "hunter2="}',
    ],
)
def test_no_slip_in_the_file_shows_the_password(tmp_path, text):
    path = tmp_path / "kafka.properties"
    path.write_text(text)
    with pytest.raises(InputError, match=r"line \d|JAAS") as caught:
        KafkaSettings.read("127.0.0.1:1", path).producer()
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    "arguments", [["user:hunter2@127.0.0.1:1"], ["127.0.0.1:1", "sasl.password=hunter2"]]
)
def test_a_password_in_place_of_the_address_or_the_file_is_not_repeated(arguments):
    with pytest.raises(InputError) as caught:
        KafkaSettings.read(*arguments)
    assert "hunter2" not in str(caught.value)


def test_clients_that_meet_one_outage_log_it_once():
    settings = KafkaSettings(f"127.0.0.1:{free_ports(1)[0]}")
    errors = [[] for _ in range(4)]
    producers = [settings.producer({"error_cb": seen.append}) for seen in errors]
    with structlog.testing.capture_logs() as lines:
        wait_until(lambda: [[p.poll(0.01) for p in producers], all(errors)][1], "each to fail")
    assert len([line for line in lines if line["log_level"] == "warning"]) == 1


def test_properties_may_be_utf16_and_quotes_around_one_get_a_warning(tmp_path):
    path = tmp_path / "kafka.properties"
    path.write_text('acks=all\r\nsasl.password="hunter2"\r\n', encoding="utf-16")
    with capture_logs() as logs:
        settings = KafkaSettings.read("127.0.0.1:1", path)
    assert settings.properties == {"acks": "all", "sasl.password": '"hunter2"'}
    assert [line["place"] for line in logs] == [f"{path}, line 2"]
    assert "hunter2" not in str(logs)

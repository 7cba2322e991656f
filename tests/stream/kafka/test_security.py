"""TLS and SASL against a real broker that demands them."""

from itertools import islice

import pytest

from curvestream.cli.kafka_options import KafkaOptions
from curvestream.errors import InputError, Unavailable
from curvestream.markets.config import Config
from curvestream.stream.kafka import failures
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.sender import Sender
from testbed.audit import assert_clean, endless_days
from testbed.deployments import Deployment, read_topic
from tests.support.own_servers import PASSWORD, USERNAME, need_programs, secured_broker


@pytest.fixture(scope="module")
def secured(kafka, tmp_path_factory):
    need_programs("java", "mvn", "openssl")
    folder = tmp_path_factory.mktemp("certificates")
    with secured_broker(folder) as addresses:
        yield addresses, folder


@pytest.fixture
def send(secured, topic_prefix):
    addresses, folder = secured

    def send(listener, password=None, **options):
        options |= {name: str(folder / file) for name, file in options.items() if "file" in name}
        options = KafkaOptions(brokers=addresses[listener], topic_prefix=topic_prefix, **options)
        config = Config(kafka_password=password)
        with Sender(options.cluster(config), config.markets) as sender:
            sender.send([b"hello"])
        records = read_topic(Cluster(addresses["plain"]), f"{topic_prefix}.quotes")
        return [record.value for record in records]

    return send


@pytest.mark.parametrize("mechanism", ["PLAIN", "scram-sha-256"])
def test_a_sender_logs_in_over_tls(send, mechanism):
    assert send("sasl", PASSWORD, ca_file="broker.crt", sasl=mechanism, username=USERNAME) == [
        b"hello"
    ]


def test_a_sender_shows_its_certificate(send):
    files = {"ca_file": "broker.crt", "cert_file": "client.crt", "key_file": "client.key"}
    assert send("mutual", **files) == [b"hello"]


def test_a_refusal_names_its_cause_but_not_the_password(send, monkeypatch):
    monkeypatch.setitem(failures.TIMEOUTS, "bootstrap_timeout_ms", 3000)
    login = {"sasl": "SCRAM-SHA-512", "username": USERNAME}
    with pytest.raises(InputError, match='refused the login of "quant"') as refusal:
        send("sasl", "wrong-horse", ca_file="broker.crt", **login)
    assert "horse" not in str(refusal.value)
    with pytest.raises(Unavailable, match=r"CERTIFICATE_VERIFY_FAILED.*--kafka-ca-file"):
        send("sasl", PASSWORD, ca_file="client.crt", **login)


def test_a_worker_reads_and_publishes_with_scram_over_tls(
    secured, topic_prefix, sqlite_url, tmp_path
):
    addresses, folder = secured
    with Deployment(addresses["plain"], topic_prefix, sqlite_url, tmp_path) as deployment:
        days = list(islice(endless_days("par"), 5))
        deployment.send(days)
        worker = deployment.worker(
            *("--kafka", addresses["sasl"], "--kafka-ca-file", folder / "broker.crt", "--verbose"),
            *("--kafka-sasl", "SCRAM-SHA-512", "--kafka-username", USERNAME),
            CURVESTREAM_KAFKA_PASSWORD=PASSWORD,
        )
        deployment.settle()
        assert_clean(deployment, days)
        assert worker.stop() == 0
        assert PASSWORD not in worker.output()

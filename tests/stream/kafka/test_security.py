"""TLS, SASL and ACLs against a real broker that demands them."""

from contextlib import closing
from itertools import islice

import pytest
from kafka import KafkaProducer
from kafka import admin as acls

from curvestream.cli.kafka_options import KafkaOptions
from curvestream.errors import InputError, Unavailable
from curvestream.markets.config import Config
from curvestream.stream.kafka import failures
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.sender import Sender
from curvestream.stream.kafka.topics import Topics
from testbed.audit import assert_clean, endless_days
from testbed.deployments import Deployment, read_topic, wait_for
from tests.support.own_servers import PASSWORD, RESTRICTED, USERNAME, need_programs, secured_broker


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


def acl(operation, kind, name):
    pattern = acls.ResourcePattern(
        acls.ResourceType[kind.upper()], name, acls.ACLResourcePatternType.PREFIXED
    )
    allow = acls.ACLOperation[operation.upper()], acls.ACLPermissionType.ALLOW
    return acls.ACL(f"User:{RESTRICTED}", "*", *allow, pattern)


def test_a_worker_names_each_acl_that_it_lacks_and_goes_on_once_it_is_granted(
    secured, topic_prefix, sqlite_url, tmp_path
):
    addresses, folder = secured
    with (
        Deployment(addresses["plain"], topic_prefix, sqlite_url, tmp_path) as deployment,
        deployment.admin() as admin,
    ):
        days, quotes = list(islice(endless_days("par"), 4)), deployment.quotes_topic
        deployment.send(days[:2])
        worker = deployment.worker(
            *("--kafka", addresses["sasl"], "--kafka-ca-file", folder / "broker.crt"),
            *("--kafka-sasl", "PLAIN", "--kafka-username", RESTRICTED),
            CURVESTREAM_KAFKA_PASSWORD=PASSWORD,
        )

        def lacks(operation, kind, name):
            def probe_fails():
                response = worker.get("/healthz")
                return response is not None and response.is_error and cause in response.text

            cause = f'"{RESTRICTED}" needs an ACL for {operation} on {kind} "{name}'
            wait_for(probe_fails, cause)
            return cause

        for needed in [
            ("Read", "topic", quotes),
            ("Read", "group", topic_prefix),
            ("Write", "topic", f"{topic_prefix}."),
            ("Create", "topic", f"{topic_prefix}."),
        ]:
            worker.says(lacks(*needed))
            admin.create_acls([acl(*needed)])
        worker.ready()

        group = acl("Read", "group", topic_prefix)
        admin.delete_acls([group])
        lacks("Read", "group", topic_prefix)
        admin.create_acls([group])
        deployment.send(days[2:])
        deployment.settle()
        assert_clean(deployment, days)


def test_a_deleted_quotes_topic_is_not_left_to_the_brokers_defaults_in_silence(
    secured, topic_prefix, sqlite_url, tmp_path
):
    with (
        Deployment(secured[0]["plain"], topic_prefix, sqlite_url, tmp_path) as deployment,
        deployment.admin() as admin,
        Topics(deployment.cluster) as topics,
    ):
        quotes, worker = deployment.quotes_topic, deployment.worker().ready()
        admin.delete_topics([quotes])
        worker.says(f"ERROR {quotes} was deleted and made again")
        assert len(topics.partitions([quotes])) == 12

        admin.delete_topics([quotes])
        with closing(KafkaProducer(**deployment.cluster.client_settings())) as producer:
            producer.send(quotes, b"someone else's producer has the broker make it").get(60)
        worker.says("Its partitions went from 12 to 1")
        wait_for(lambda: deployment.published("reject"), "the new topic to be read")

"""TLS, SASL and access rights, on a broker that has them all."""

import base64
import json
import subprocess
import time
from urllib.parse import parse_qs

import pytest
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ResourcePattern,
    ResourceType,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from servers.brokers import LocalKafka
from servers.deployment import Site
from servers.processes import free_port, program, wait_until
from tests.support.bench import event
from tests.support.commands import podwave
from tests.support.http import answering

pytestmark = pytest.mark.xdist_group("security")  # one runner, so that the broker starts once
PASSWORD = "correct-horse"
BRIEFLY = "--kafka-option", "bootstrap_timeout_ms=3000"


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -days 2 -subj /CN=broker"
    command = [program("openssl", "install OpenSSL"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / "broker.pem").write_text((folder / "key.pem").read_text() + (folder / "ca.pem").read_text())
    return folder / "ca.pem"


@pytest.fixture(scope="module")
def broker(certificate):
    modules, prefix = "org.apache.kafka.common.security", "listener.name.secure"
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificate.with_name("broker.pem"),
        f"{prefix}.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
        f"{prefix}.oauthbearer.sasl.jaas.config": f"{modules}.oauthbearer.OAuthBearerLoginModule required"
        ' unsecuredLoginStringClaim_sub="broker";',
        f"{prefix}.oauthbearer.connections.max.reauth.ms": 60_000,
        "listener.name.mutual.ssl.client.auth": "required",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
        f"{prefix}.plain.sasl.jaas.config": f'{modules}.plain.PlainLoginModule required user_podwave="{PASSWORD}";',
        f"{prefix}.scram-sha-256.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
        f"{prefix}.scram-sha-512.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
    }
    listeners = {"SECURE": ("SASL_SSL", free_port()), "MUTUAL": ("SSL", free_port())}
    with LocalKafka(listeners=listeners, settings=settings) as broker:
        yield broker


@pytest.fixture
def site(broker, postgres, tmp_path):
    with Site(broker.address, postgres, tmp_path) as site:
        yield site


@pytest.fixture
def secure(broker):
    return "--kafka", f"127.0.0.1:{broker.listeners['SECURE'][1]}", "--kafka-security", "SASL_SSL"


@pytest.fixture
def trust(certificate):
    return "--kafka-ca-file", certificate


def test_tls_and_each_sasl_mechanism(site, secure, trust, tmp_path):
    with site.admin() as admin:
        for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
            admin.alter_user_scram_credentials([UserScramCredentialUpsertion("podwave", mechanism, PASSWORD.encode())])
    (tmp_path / "password").write_text(PASSWORD + "\n")
    secure += "--kafka-username", "podwave"
    secret = "--kafka-password-file", tmp_path / "password"
    for count, mechanism in enumerate(("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"), 1):
        site.produce(event("worker.ping", mechanism))
        worker = site.start(*secure, *trust, *secret, "--kafka-mechanism", mechanism, "--log-level", "debug")
        site.wait_for("worker.pong", count)
        worker.stop()
        assert PASSWORD not in worker.text()

    wrong = podwave("check", *site.flags, *secure, *trust, "--kafka-password", "wrong-horse", *BRIEFLY, status=1)
    assert b"uthenticat" in wrong.stdout and b"wrong-horse" not in wrong.stdout + wrong.stderr
    assert b"certificate" in podwave("check", *site.flags, *secure, *secret, *BRIEFLY, status=1).stdout


def test_a_missing_client_certificate_is_named(site, broker, certificate, trust):
    mutual = *site.flags, "--kafka", f"127.0.0.1:{broker.listeners['MUTUAL'][1]}", "--kafka-security", "SSL", *trust
    assert b"--kafka-cert-file" in podwave("check", *mutual, *BRIEFLY, status=1).stdout
    podwave("check", *mutual, "--kafka-cert-file", certificate, "--kafka-key-file", certificate.with_name("key.pem"))


def token(life_s):
    """Unsigned, which the broker's default validator accepts."""
    claims = {"sub": "podwave", "iat": int(time.time()), "exp": int(time.time()) + life_s}
    parts = (base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in ({"alg": "none"}, claims))
    return b".".join(parts).decode() + "."


def test_tokens_come_from_a_server_and_are_renewed(site, secure, trust):
    issued = []

    def issue(request):
        if request.headers["Authorization"] != "Basic " + base64.b64encode(f"podwave:{PASSWORD}".encode()).decode():
            return 401, {"error": "invalid_client"}
        assert parse_qs(request.body.decode()) == {"grant_type": ["client_credentials"], "scope": ["kafka"]}
        issued.append(token(8))
        return 200, {"access_token": issued[-1], "token_type": "Bearer", "expires_in": 8}

    with answering(issue) as url:
        flow = *secure, *trust, "--kafka-mechanism", "OAUTHBEARER", "--kafka-token-url", url
        flow += "--kafka-token-scope", "kafka", "--kafka-username", "podwave", "--kafka-password"
        assert b"401: invalid_client" in podwave("check", *site.flags, *flow, "wrong-horse", status=1).stdout
        worker = site.start(*flow, PASSWORD, "--log-level", "debug")
        worker.wait_for("worker.ready")
        wait_until(lambda: len(issued) > 2, "the first token to run out")
        site.produce(event("worker.ping", "later"))
        site.wait_for("worker.pong")
        assert not any(secret in worker.text() for secret in (PASSWORD, *issued))


def test_a_token_comes_from_a_file(site, secure, trust, tmp_path):
    flags = *site.flags, *secure, *trust, "--kafka-mechanism", "OAUTHBEARER", "--kafka-token-file", tmp_path / "token"
    (tmp_path / "token").write_text(token(600) + "\n")
    podwave("check", *flags)
    (tmp_path / "token").write_text(token(-600))
    assert b"uthenticat" in podwave("check", *flags, *BRIEFLY, status=1).stdout


def allow(site, kind, name, *operations):
    resource = ResourcePattern(kind, name)
    with site.admin() as admin:
        admin.create_acls([ACL("User:podwave", "*", each, ACLPermissionType.ALLOW, resource) for each in operations])


def test_missing_rights_are_named_and_each_cause_of_an_outage_is_logged(site, secure, trust):
    kafka, user = site.kafka, (*secure, *trust, "--kafka-username", "podwave", "--kafka-password", PASSWORD)
    allow(site, ResourceType.TOPIC, kafka.commands_topic, ACLOperation.READ, ACLOperation.WRITE)
    allow(site, ResourceType.TOPIC, kafka.notices_topic, ACLOperation.READ)
    allow(site, ResourceType.TOPIC, kafka.topics[0], ACLOperation.DESCRIBE)
    allow(site, ResourceType.GROUP, kafka.group, ACLOperation.DESCRIBE)
    said = podwave("check", *site.flags, *user, status=1).stdout.decode()
    assert f"warn  the settings of the topic {kafka.commands_topic} were not checked" in said
    assert f"mend  the user may not write the topic {kafka.notices_topic}" in said
    assert f"mend  the user may not read the topic {kafka.topics[0]}" in said
    assert f"mend  the user may not join the group {kafka.group}" in said

    allow(site, ResourceType.TOPIC, kafka.topics[0], ACLOperation.READ)
    allow(site, ResourceType.GROUP, kafka.group, ACLOperation.READ)
    site.produce(event("worker.ping", "refused"))
    worker = site.start(*user, "--http", 0)
    assert "uthoriz" in worker.wait_for("worker.outage")["error"]
    assert "\npodwave_outbox_messages 1.0" in worker.get("/metrics")[1]
    with site.database.writing() as connection:
        connection.exec_driver_sql(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
    site.database.engine.dispose()
    assert "database" in worker.wait_for("worker.outage_changed")["error"]
    allow(site, ResourceType.TOPIC, kafka.notices_topic, ACLOperation.WRITE)
    site.wait_for("worker.pong")

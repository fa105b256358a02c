"""The flags of every command that talks to Kafka."""

from pathlib import Path
from typing import Any

import click

from podwave.adapters import secrets
from podwave.adapters.kafka.settings import AWS_LOGIN, KafkaSettings
from podwave.worker.cli.flags import (
    FILE,
    Decorator,
    bundle,
    names,
    option,
    secret,
    under,
)

create_topics_option = option(
    "--create-topics/--no-create-topics", default=True, help="Make topics that never existed."
)


def _kafka(kafka_password: str | None, kafka_password_file: Path | None, **values: Any) -> KafkaSettings:
    password = secret(kafka_password, kafka_password_file)
    secrets.remember(password)
    return KafkaSettings(password=password, **values)


def kafka_options(*, required: bool = True) -> Decorator:
    protocols = click.Choice(["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], case_sensitive=False)
    mechanisms = click.Choice(
        ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", AWS_LOGIN], case_sensitive=False
    )
    defaults = KafkaSettings
    login = {
        "security": option("--kafka-security", "security", type=protocols, default=defaults.security),
        "mechanism": option("--kafka-mechanism", "mechanism", type=mechanisms, default=defaults.mechanism),
        "username": option("--kafka-username", "username"),
        "kafka_password": option("--kafka-password"),
        "kafka_password_file": option("--kafka-password-file", type=FILE),
        "ca_file": option("--kafka-ca-file", "ca_file", type=FILE, help="Certificates to trust, in PEM."),
        "cert_file": option("--kafka-cert-file", "cert_file", type=FILE, help="podwave's own certificate, in PEM."),
        "key_file": option("--kafka-key-file", "key_file", type=FILE, help="Its key, if that file does not hold it."),
        "token_url": option(
            "--kafka-token-url", "token_url", help="Where the username and password, as an OAuth client, get tokens."
        ),
        "token_scope": option("--kafka-token-scope", "token_scope", help="The scope to ask for."),
        "token_file": option("--kafka-token-file", "token_file", type=FILE, help="A token that something else renews."),
        "token_extensions": option(
            "--kafka-token-extension",
            "token_extensions",
            multiple=True,
            metavar="NAME=VALUE",
            help="Sent with it.",
        ),
    }
    flags = bundle(
        "kafka",
        lambda **values: _kafka(**values) if values["servers"] else None,
        servers=option("--kafka", "servers", required=required, metavar="HOST:PORT[,...]", help="The brokers."),
        topics=option("--topics", default=",".join(defaults.topics), callback=names, help="Topics to read."),
        commands_topic=option("--commands-topic", default=defaults.commands_topic),
        notices_topic=option("--notices-topic", default=defaults.notices_topic),
        group=option("--group", default=defaults.group, help="The consumer group: one for each database."),
        **{name: under("Logging in to Kafka", flag) for name, flag in login.items()},
        options=option(
            "--kafka-option", "options", multiple=True, metavar="NAME=VALUE", help="Any other kafka-python setting."
        ),
    )
    return under("Kafka", flags)

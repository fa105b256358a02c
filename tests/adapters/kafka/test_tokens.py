import queue
import threading

import pytest
from structlog.testing import capture_logs

from podwave.adapters.errors import Unavailable
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.tokens import Tokens
from podwave.worker import logs
from tests.support.http import answering

LOGIN = {"servers": "127.0.0.1:1", "security": "SASL_PLAINTEXT", "mechanism": "OAUTHBEARER"}
DOWN = 503, {"error": "temporarily_unavailable", "error_description": "Back\r\nat noon."}


class Issuer:
    """A token server, and a provider whose time passes only when the test lets a pause end."""

    def __init__(self):
        self.now_s, self.requests, self.answer = 0, 0, (200, {"access_token": "token-1", "expires_in": 600})
        self.pauses_s, self.wakings, self.is_answering = queue.Queue(), queue.Queue(), threading.Event()
        self.asked = threading.Event()
        self.is_answering.set()

    def respond(self, request):
        self.requests += 1
        self.asked.set()
        self.is_answering.wait()
        return self.answer

    def pause(self, pause_s):
        self.pauses_s.put(pause_s)
        return self.wakings.get()

    def end_pause(self):
        """Returns the length of the next."""
        self.wakings.put(False)
        return self.pauses_s.get(timeout=60)


@pytest.fixture
def issuer():
    issuer = Issuer()
    with answering(issuer.respond) as url:
        settings = KafkaSettings(**LOGIN, username="podwave", password="correct-horse", token_url=url)
        issuer.token = Tokens(settings, lambda: issuer.now_s, issuer.pause).token
        yield issuer
        issuer.is_answering.set()
        issuer.wakings.put(True)


def test_the_old_token_serves_while_it_holds_and_failed_renewals_are_paced(issuer):
    logs.configure("warning", "json")
    assert issuer.token() == "token-1" and issuer.pauses_s.get(timeout=60) == 300
    issuer.answer, issuer.now_s = DOWN, 599
    with capture_logs() as logged:
        assert [issuer.end_pause() for _ in range(7)] == [1, 2, 4, 8, 16, 30, 30]
    assert [entry["event"] for entry in logged] == ["kafka.token_not_renewed"]
    assert {issuer.token() for _ in range(50)} == {"token-1"} and issuer.requests == 8
    issuer.now_s = 600
    with pytest.raises(Unavailable, match="503: temporarily_unavailable"):
        issuer.token()
    issuer.answer = 200, {"access_token": "token-2", "expires_in": "100"}
    assert issuer.end_pause() == 50 and issuer.token() == "token-2" and issuer.requests == 9


def test_nobody_waits_for_a_renewal(issuer):
    issuer.token()
    issuer.is_answering.clear()
    issuer.asked.clear()
    issuer.wakings.put(False)
    assert issuer.asked.wait(60) and issuer.token() == "token-1"
    issuer.now_s = 600
    with pytest.raises(Unavailable, match="has run out"):
        issuer.token()


@pytest.mark.parametrize(("life_s", "pause_s"), [(None, 30), (-5, 30), (0.001, 1), (1e300, 86_400)])
def test_an_odd_life_gives_a_sane_pause(issuer, life_s, pause_s):
    issuer.answer = 200, {"access_token": "token-1", "expires_in": life_s}
    assert issuer.token() == "token-1" and issuer.pauses_s.get(timeout=60) == pause_s


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (DOWN, "status 503: temporarily_unavailable: Back at noon."),
        ((200, {"error": "invalid_scope"}), "status 200: invalid_scope"),
        ((200, {"access_token": None}), "holds no token"),
        ((200, []), "holds no token"),
    ],
)
def test_a_refusal_is_told_in_the_servers_words(issuer, answer, cause):
    issuer.answer = answer
    with pytest.raises(Unavailable, match=f"{cause}$"):
        issuer.token()


def test_a_file_that_is_being_replaced_leaves_the_old_token(tmp_path):
    path = tmp_path / "token"
    tokens, seen = Tokens(KafkaSettings(**LOGIN, token_file=path)), []
    with pytest.raises(Unavailable, match="cannot read"):
        tokens.token()
    for text in ("token-1\n", "", "token-2"):
        path.write_text(text)
        seen.append(tokens.token())
    assert seen == ["token-1", "token-1", "token-2"]

"""What the page's server lets in, and what it says to bad input, without a browser."""

import html
import http.client
import json
import socket
import sys
from typing import NamedTuple
from urllib.parse import urlencode

import pytest
from helpers import run_cli

from factormodel.support.size_limits import MOST_BYTES
from factormodel.web import server
from factormodel.web.app import _QUEUES
from factormodel.web.guard import Guard

PATHS = [path for queue in _QUEUES for path in queue]
MARKUP = '"><img src=x onerror=alert(1)>'


class Reply(NamedTuple):
    status: int
    text: str
    headers: http.client.HTTPMessage


def ask(served, path, query=None, body=None, with_token=True, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if with_token:
        headers["Cookie"] = f"factormodel-{served.port}={served.token}"
    connection = http.client.HTTPConnection("127.0.0.1", served.port, timeout=300)
    try:
        method = "GET" if body is None else "POST"
        connection.request(method, f"{path}?{urlencode(query or {})}", body, headers)
        reply = connection.getresponse()
        return Reply(reply.status, reply.read().decode(errors="replace"), reply.headers)
    finally:
        connection.close()


def test_it_listens_on_the_loopback_address_alone():
    with server._listener(0, print) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_taken_port_is_refused_if_it_was_asked_for_and_passed_over_if_not(monkeypatch):
    said = []
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(server.InputError, match="Name another with --port"):
            server._listener(port, said.append)
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server._listener(None, said.append) as listener:
            assert listener.getsockname()[1] != port
    assert "is taken" in said[0]


@pytest.mark.parametrize("path", [*PATHS, "/upload", "/static/page.css", "/nothing"])
def test_nothing_is_served_without_the_token(served, path):
    for query in ({}, {"token": served.token[:-1]}, {"token": "é"}):
        reply = ask(served, path, query, with_token=False)
        assert (reply.status, reply.headers["Set-Cookie"]) == (403, None)
        assert "factormodel serve" in reply.text


def test_the_token_becomes_a_cookie_that_scripts_and_other_sites_do_not_get(served):
    reply = ask(served, "/", {"token": served.token}, with_token=False)
    assert reply.status == 200
    assert "HttpOnly; SameSite=Strict" in reply.headers["Set-Cookie"]
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    assert reply.headers["Cache-Control"] == "no-store"
    assert served.token not in reply.text


def test_each_start_has_its_own_token_and_a_ticket_works_once():
    guard = Guard(None, 8750)
    assert guard.token != Guard(None, 8750).token
    assert len(guard.token) >= 32
    ticket = guard.new_ticket()
    assert [guard._admits(ticket), guard._admits(ticket)] == [True, False]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example:PORT"},
        {"Host": "127.0.0.1.other.example:PORT"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Referer": "http://127.0.0.1:PORT.other.example/"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
    ids=str,
)
def test_other_host_names_and_other_sites_are_refused_even_with_the_token(served, headers):
    headers = {name: value.replace("PORT", str(served.port)) for name, value in headers.items()}
    assert ask(served, "/view/book", **headers).status == 403
    assert ask(served, "/upload", body=b"Asset,Weight\nBTC,1\n", **headers).status == 403


def test_localhost_is_this_host_too(served):
    assert ask(served, "/", Host=f"localhost:{served.port}").status == 200


def test_no_path_that_a_request_names_is_opened(served):
    for name in ("pension.csv", str(served.folder / "pension.csv")):
        reply = ask(served, "/view/book", {"book": name})
        assert reply.status == 422
        assert "is not open" in reply.text
    assert ask(served, "/static/../templates/page.html").status == 404
    sent = ask(served, "/upload", {"name": "../pension.csv"}, b"Asset,Weight\nETH,100%\n")
    (book,) = json.loads(sent.text)["opened"]
    shown = ask(served, "/view/book", {"book": book}).text
    assert "ETH" in shown
    assert "BONDS" not in shown


def test_an_upload_has_the_readers_limits(served):
    too_large = ask(served, "/upload", {"name": "big.csv"}, b"", Content_Length=str(MOST_BYTES + 1))
    assert too_large.status == 413
    assert "big.csv is over the limit of 256 MB" in too_large.text
    too_wide = ask(served, "/upload", {"name": "wide.csv"}, b"Asset,Weight" + b",x" * 20_001)
    assert too_wide.status == 422
    assert "columns" in too_wide.text


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02", b"PK\x03\x04broken", b"Asset\nBTC\n"])
def test_a_file_that_cannot_be_read_is_named_in_the_refusal(served, content):
    reply = ask(served, "/upload", {"name": "odd.csv"}, content)
    assert reply.status == 422
    assert "odd.csv" in reply.text


@pytest.mark.parametrize("path", [path for path in PATHS if not path.endswith(("csv", "xlsx"))])
def test_a_users_text_stays_text(served, path):
    quoted = MARKUP.replace('"', '""')
    content = f'Asset,Weight,Custodian\nBTC,50%,"{quoted}"\nBTC,50%,Bank\n'.encode()
    (book,) = json.loads(ask(served, "/upload", {"name": f"{MARKUP}.csv"}, content).text)["opened"]
    fields = ["search", "name", "asset", "hedges", "budget", "shock1", "size1", "add.ETH"]
    hostile = {"book": book, f"set.{MARKUP}": "1", **dict.fromkeys(fields, MARKUP)}
    replies = [ask(served, path, query) for query in (hostile, {"book": book}, {"fund": MARKUP})]
    assert {reply.status for reply in replies} <= {200, 422}
    assert not any("<img" in reply.text for reply in replies)
    if path in ("/", "/view/book", "/view/whatif", "/answer", "/row"):
        assert "<img" in html.unescape(replies[0].text)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"confidence": "0.99"}, "between 50 and 100"),
        ({"confidence": "nan"}, "between 50 and 100"),
        ({"horizon": "1.5"}, "whole days"),
        ({"date": "soon"}, "soon"),
        ({"date": "2001-01-02"}, "2001-01-02"),
        ({"set.BTC": "5", "fund": "NOTHING"}, "NOTHING"),
    ],
    ids=str,
)
def test_a_bad_address_gets_a_message(served, query, words):
    reply = ask(served, "/answer", query)
    assert reply.status == 422
    assert words in reply.text


def test_nothing_is_downloaded_while_an_entry_is_left_out(served):
    for path in ("/trades.csv", "/what-if.xlsx"):
        reply = ask(served, path, {"set.BTC": "5", "add.ETH": "lots"})
        assert reply.status == 422
        assert "Correct or clear this entry first" in reply.text


def test_without_the_extra_it_says_what_to_install(demo_original, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    ran = run_cli(demo_original, "serve")
    assert ran.status == 2
    assert 'pip install ".[web]"' in ran.err

"""The real ccxt and urllib clients, against a server on this machine."""

import io
import json
import os
import re
import threading
import time
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse

import pandas as pd
import pytest
from helpers import contents, run_cli

import factormodel as fm

DAY = 86_400_000
FRENCH = "Made with the CRSP database.\n\n,Mkt-RF,RF\n20240102,-0.71,0.02\n20240103,-1.09,0.02\n"
MARKET = {
    "symbol": "BTCUSDT",
    "status": "TRADING",
    "baseAsset": "BTC",
    "quoteAsset": "USDT",
    "filters": [],
}
BLOCKED = b'{"code": 0, "msg": "Service unavailable from a restricted location"}'
FRED = b"observation_date,DGS10\n2024-01-02,3.95\n2024-01-03,3.91\n2024-01-04,\n"
COINBASE = ("--exchange", "coinbaseexchange", "--quote", "USD")


def today():
    return int(time.time() * 1000) // DAY


class Sources(BaseHTTPRequestHandler):
    """A bar's close is the number of its day. `lost` says which requests for bars get none."""

    def do_GET(self):
        server, url = self.server, urlparse(self.path)
        query = {key: value[0] for key, value in parse_qs(url.query).items()}
        server.seen.append((url.path, query, time.monotonic()))
        if server.blocked and url.path.startswith("/api/"):
            return self.reply(BLOCKED, 451)
        if url.path.endswith("exchangeInfo"):
            return self.reply_json({"symbols": [MARKET | {"isSpotTradingAllowed": True}]})
        if url.path in ("/currencies", "/products"):
            product = {"id": "BTC-USD", "base_currency": "BTC", "quote_currency": "USD"}
            return self.reply_json([product] if url.path == "/products" else [])
        if server.failures:
            return self.reply(b"", server.failures.pop())
        if server.junk:
            return self.reply(server.junk)
        if url.path.endswith(("klines", "candles")):
            server.pages += 1
            bars = self.binance(query) if "startTime" in query else self.coinbase(query)
            return self.reply_json([] if server.pages in server.lost else bars)
        if url.path.endswith(".zip"):
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
                archive.writestr("Factors.CSV", FRENCH)
            return self.reply(buffer.getvalue())
        return self.reply(server.fred)

    def binance(self, query):
        """The next bars from a time on, oldest first."""
        days = [day for day in self.server.days if day * DAY >= int(query["startTime"])]
        bars = [[d * DAY, str(d), str(d + 1), str(d - 1), str(d), "2"] for d in days]
        return bars[: int(query["limit"])]

    def coinbase(self, query):
        """The bars within a window, newest first: seconds, low, high, open, close and volume."""
        first, last = (pd.Timestamp(query[key]).timestamp() // 86_400 for key in ("start", "end"))
        assert last - first < 300
        days = [day for day in reversed(self.server.days) if first <= day <= last]
        return [[d * 86_400, d - 1, d + 1, d, d, 2] for d in days]

    def reply_json(self, content):
        self.reply(json.dumps(content).encode())

    def reply(self, body, status=200):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    server = HTTPServer(("127.0.0.1", 0), Sources)
    server.seen, server.failures, server.junk, server.blocked = [], [], None, False
    server.days, server.pages, server.lost = range(today() - 700, today() + 1), 0, ()
    server.fred = FRED
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def server(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as server:
        write_settings(tmp_path, server)
        yield server


def write_settings(tmp_path, server):
    urls = "".join(
        f'{name}_url = "http://127.0.0.1:{server.server_port}"\n'
        for name in ("exchange", "french", "fred")
    )
    wanted = 'coins = ["BTC"]\nfrench = ["Factors"]\nfred = ["DGS10"]\npause = 0.01\n'
    (tmp_path / "factormodel.toml").write_text(
        f'[inputs]\ncrypto = "c"\nfactors = "f"\n[fetch]\n{wanted}{urls}'
    )


def closes(folder):
    return fm.load_market(folder / "c").coins["BTC"].tolist()


def start_on(folder, day):
    with (folder / "factormodel.toml").open("a") as settings:
        settings.write(f"since = {pd.Timestamp(day, unit='D'):%Y-%m-%d}\n")


def test_downloads_are_paged_paced_retried_and_incremental(server, tmp_path):
    server.failures += [429, 503]
    assert run_cli(tmp_path, "fetch").status == 0
    market, today = fm.load_market(tmp_path / "c", tmp_path / "f"), int(time.time()) // 86_400
    assert market.coins["BTC"].tolist() == list(range(today - 700, today))
    assert market.volume["BTC"].iloc[-1] == 2 * (today - 1)
    assert market.factors.loc["2024-01-03"].to_dict() == pytest.approx(
        {"DGS10": -0.0004, "Mkt-RF": -0.0109}
    )
    times = [when for path, _, when in server.seen if "klines" in path]
    assert len(times) == 5
    assert times[-1] - times[0] > 4 * 0.015

    path, whole = tmp_path / "c/BTC-USDT.csv", contents(tmp_path)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-5]))
    server.seen.clear()
    assert run_cli(tmp_path, "fetch", "--coin", "bitcoin").status == 0
    assert [
        int(query["startTime"]) // DAY for path, query, _ in server.seen if "klines" in path
    ] == [today - 6]
    assert contents(tmp_path) == whole


@pytest.mark.parametrize(
    "junk",
    [
        b"<html>Maintenance</html>",
        b"[]",
        b"date,DGS10\n2024-01-02,1\n",
        b'[[0,"1","1","2","0","1"]]',
        None,
    ],
)
def test_a_bad_reply_never_replaces_a_good_file(server, tmp_path, junk):
    run_cli(tmp_path, "fetch")
    before = contents(tmp_path)
    server.junk, server.failures = junk, [] if junk else [500] * 12
    ran = run_cli(tmp_path, "fetch", "--json")
    assert ran.status == 2
    assert all(row["error"] for row in json.loads(ran.out)["files"])
    assert contents(tmp_path) == before


@pytest.mark.parametrize("lost", [(), (1,), (2, 3)])
@pytest.mark.parametrize("exchange", [(), COINBASE], ids=["binance", "coinbase"])
def test_an_empty_page_leaves_no_hole(server, tmp_path, exchange, lost):
    start_on(tmp_path, today() - (700 if lost else 1100))
    server.lost = lost
    assert run_cli(tmp_path, "fetch", "--coin", "BTC", *exchange).status == 0
    assert closes(tmp_path) == list(range(today() - 700, today()))


def test_a_page_that_stays_empty_stores_nothing(server, tmp_path):
    server.lost = range(2, 6)
    ran = run_cli(tmp_path, "fetch", "--coin", "BTC")
    assert ran.status == 2
    assert "no bars from" in ran.err
    assert not (tmp_path / "c").exists()


def test_a_suspension_is_refused_with_a_cure_and_a_delisting_is_not(server, tmp_path):
    server.days = [*range(today() - 700, today() - 690), *range(today() - 100, today() - 20)]
    start_on(tmp_path, today() - 700)
    ran = run_cli(tmp_path, "fetch", "--coin", "BTC", *COINBASE)
    assert ran.status == 2
    write_settings(tmp_path, server)
    start_on(tmp_path, pd.Timestamp(re.search(r"since = (\S+)", ran.err)[1]).timestamp() / 86_400)
    assert run_cli(tmp_path, "fetch", "--coin", "BTC", *COINBASE).status == 0
    assert closes(tmp_path) == list(range(today() - 100, today() - 20))


def test_a_hole_in_a_stored_file_is_filled(server, tmp_path):
    run_cli(tmp_path, "fetch", "--coin", "BTC")
    path, whole = tmp_path / "c/BTC-USDT.csv", contents(tmp_path)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:301] + lines[601:]))
    assert run_cli(tmp_path, "fetch", "--coin", "BTC").status == 0
    assert contents(tmp_path) == whole


def test_a_blocked_location_is_asked_once_and_the_advice_works(server, tmp_path):
    server.blocked = True
    start_on(tmp_path, today() - 10)
    ran = run_cli(tmp_path, "fetch", "--coin", "BTC", "--coin", "ETH")
    assert (ran.status, len(server.seen)) == (2, 1)
    advice = re.search(r"pass (--exchange \w+ --quote \w+)", ran.err)[1].split()
    assert "Pass --quote USD" in run_cli(tmp_path, "fetch", "--coin", "BTC", *advice[:2]).err
    assert run_cli(tmp_path, "fetch", "--coin", "BTC", *advice).status == 0
    assert closes(tmp_path) == list(range(today() - 10, today()))


@pytest.mark.parametrize("exempt", [False, True])
def test_the_proxy_variables_are_honoured(server, tmp_path, monkeypatch, exempt):
    start_on(tmp_path, today() - 10)
    with serving() as proxy:
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.server_port}")
        if not exempt:
            monkeypatch.delenv("no_proxy")
        assert run_cli(tmp_path, "fetch").status == 0
    assert (bool(server.seen), bool(proxy.seen)) == (exempt, not exempt)


def test_a_rolling_window_is_merged_into_the_file(server, tmp_path):
    run_cli(tmp_path, "fetch", "--fred", "DGS10")
    server.fred = b"DATE,DGS10\n2024-01-02,.\n2024-01-03,3.92\n2024-01-05,4.05\n2024-01-08,4.00\n"
    assert run_cli(tmp_path, "fetch", "--fred", "DGS10").status == 0
    assert (tmp_path / "f/DGS10.csv").read_text().split() == [
        *("DATE,DGS10", "2024-01-02,3.95", "2024-01-03,3.92"),
        *("2024-01-04,", "2024-01-05,4.05", "2024-01-08,4.00"),
    ]


@pytest.mark.parametrize(
    ("rows", "words"),
    [(b"2024-01-03,7.82\n2024-01-04,7.9\n", "base"), (b"2024-03-04,4\n2024-03-05,4.1\n", "hole")],
)
def test_a_window_that_does_not_meet_the_file_is_refused(server, tmp_path, rows, words):
    run_cli(tmp_path, "fetch", "--fred", "DGS10")
    before, server.fred = contents(tmp_path), b"observation_date,DGS10\n" + rows
    ran = run_cli(tmp_path, "fetch", "--fred", "DGS10")
    assert (ran.status, words in ran.err) == (2, True)
    assert contents(tmp_path) == before

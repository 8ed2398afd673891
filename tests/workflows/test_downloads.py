"""The real ccxt and urllib clients, against a server on this machine."""

import io
import json
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse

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


class Sources(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlparse(self.path)
        query = {key: value[0] for key, value in parse_qs(url.query).items()}
        server.seen.append((url.path, query, time.monotonic()))
        if server.failures and "exchangeInfo" not in url.path:
            return self.reply(b"", server.failures.pop())
        if server.junk and "exchangeInfo" not in url.path:
            return self.reply(server.junk)
        if url.path.endswith("exchangeInfo"):
            return self.reply(
                json.dumps({"symbols": [MARKET | {"isSpotTradingAllowed": True}]}).encode()
            )
        if url.path.endswith("klines"):
            today = int(time.time() * 1000) // DAY
            days = range(max(int(query["startTime"]) // DAY, today - 700), today + 1)[
                : int(query["limit"])
            ]
            return self.reply(
                json.dumps(
                    [[d * DAY, str(d), str(d + 1), str(d - 1), str(d), "2"] for d in days]
                ).encode()
            )
        if url.path.endswith(".zip"):
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
                archive.writestr("Factors.CSV", FRENCH)
            return self.reply(buffer.getvalue())
        return self.reply(
            b"observation_date,DGS10\n2024-01-02,3.95\n2024-01-03,3.91\n2024-01-04,\n"
        )

    def reply(self, body, status=200):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = HTTPServer(("127.0.0.1", 0), Sources)
    server.seen, server.failures, server.junk = [], [], None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    urls = "".join(
        f'{name}_url = "http://127.0.0.1:{server.server_port}"\n'
        for name in ("exchange", "french", "fred")
    )
    wanted = 'coins = ["BTC"]\nfrench = ["Factors"]\nfred = ["DGS10"]\npause = 0.01\n'
    (tmp_path / "factormodel.toml").write_text(
        f'[inputs]\ncrypto = "c"\nfactors = "f"\n[fetch]\n{wanted}{urls}'
    )
    yield server
    server.shutdown()
    server.server_close()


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

"""The public data sets' readers, and downloads from a loopback server. The files are made up."""

import threading
import time
from dataclasses import replace
from email.utils import formatdate
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import InputError
from jhgsr_cli.bench.datasets import loading, public_sets
from jhgsr_cli.bench.datasets.loading import read_relation
from jhgsr_cli.bench.datasets.swissvotes import read_votes
from jhgsr_cli.data.sources import CANTONS, STUDENTS, SWISSVOTES
from jhgsr_cli.support.arrays import array_digest

SHARES = np.random.default_rng(0).uniform(5, 95, (4, 26)).round(2)
DATES = pd.to_datetime(["1910-10-23", "2000-03-12", "2010-03-07", "2020-11-29"])
VOTES = pd.concat(
    [
        pd.DataFrame({"anr": [70, 460.1, 550, 636], "datum": DATES, "titel": "Für; «x»,\ny"}),
        pd.DataFrame(SHARES, columns=[f"{canton}-japroz" for canton in CANTONS]),
    ],
    axis=1,
)
OFFICIAL = {"sep": ";", "date_format": "%d.%m.%Y", "encoding": "utf-8-sig", "index": False}
ARCS = b"  1  2  1 \r\n  3  1  1 \r\n"
SETTINGS = {"first-year": 2000, "last-year": 2020, "cantons": CANTONS}


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"encoding": "cp1252", "decimal": ","},
        {"encoding": "utf-16", "sep": "\t", "date_format": "%Y-%m-%d %H:%M:%S"},
        {"sep": ",", "date_format": "%m/%d/%y"},
        {"sep": ",", "decimal": ",", "date_format": "%d-%b-%y"},
        "xlsx",
        "serial",
    ],
    ids=str,
)
def test_swissvotes_as_excel_saves_it(tmp_path, saved):
    path = tmp_path / "votes.xlsx"
    if saved == "xlsx":
        VOTES.to_excel(path, index=False)
    elif saved == "serial":
        VOTES.assign(datum=(DATES - pd.Timestamp("1899-12-30")).days).to_csv(path, **OFFICIAL)
    else:
        VOTES[::-1].to_csv(path, **OFFICIAL | saved)
    votes = read_votes(path)
    assert list(votes.years) == [1910, 2000, 2010, 2020]
    np.testing.assert_array_equal(votes.shares, SHARES)


def test_a_share_turned_into_a_date_is_refused(tmp_path):
    VOTES.assign(**{"be-japroz": "12.Mai"}).to_csv(tmp_path / "v.csv", **OFFICIAL)
    with pytest.raises(InputError, match="'be-japroz': '12.Mai' is not a percentage"):  # noqa: RUF043
        read_votes(tmp_path / "v.csv")


def test_it_says_when_votes_are_missing(tmp_path):
    VOTES.assign(**{"be-japroz": [1, 2, ".", 4]}).to_csv(tmp_path / "v.csv", **OFFICIAL)
    said = []
    assert len(loading.load("swissvotes", SETTINGS, tmp_path / "v.csv", said.append)["years"]) == 2
    assert "2 complete votes" in said[0] and "185" in said[0]


@pytest.mark.slow
def test_the_real_files(public_data, tmp_path):
    said = []
    graphs = loading.load("students", {}, public_data, said.append)["students"]
    assert list(graphs.sum(axis=(1, 2)) / 2) == [41, 40, 47]
    table = pd.read_csv(public_data / SWISSVOTES.path, sep=";", dtype=str)
    table.to_csv(tmp_path / "again.csv", index=False, encoding="cp1252", errors="replace")
    for place in (public_data, tmp_path / "again.csv"):
        years = loading.load("swissvotes", SETTINGS, place, said.append)["years"]
        assert (len(years), (years <= 2014).sum()) == (185, 137)
    assert not said


@pytest.fixture
def server(monkeypatch):
    """Answers with those in `first`, then with `reply`: a status, a body, a length, and headers."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, length, *headers = httpd.first.pop() if httpd.first else httpd.reply
            httpd.requests += 1
            self.send_response(status)
            if length:
                self.send_header("Content-Length", str(length))
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.requests, httpd.first = 0, []
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("JHGSR_DATA_URL", f"http://127.0.0.1:{httpd.server_port}")
        yield httpd
        httpd.shutdown()


@pytest.fixture
def source(tmp_path):
    (tmp_path / "arcs").write_bytes(ARCS)
    return replace(STUDENTS[0], checksum=array_digest(read_relation(tmp_path / "arcs")))


def test_a_download_is_cached_and_folders_come_first(server, source, tmp_path, monkeypatch):
    server.reply = 200, ARCS, len(ARCS)
    for _ in range(2):
        assert loading.locate(source, None, print).read_bytes() == ARCS
    assert server.requests == 1
    for folder in ("given", "environment"):
        (tmp_path / folder / "students").mkdir(parents=True)
        (tmp_path / folder / source.path).write_bytes(ARCS)
    monkeypatch.setenv("JHGSR_DATA", str(tmp_path / "environment"))
    assert loading.locate(source, None, print) == tmp_path / "environment" / source.path
    assert loading.locate(source, tmp_path / "given", print) == tmp_path / "given" / source.path


@pytest.mark.parametrize(
    "reply",
    [
        (200, ARCS[:12], len(ARCS)),
        (200, ARCS[:12], None),
        (200, b"<html>Sign in</html>", None),
        (404, b"", None),
        (200, b"1 9 1\n", None),
    ],
    ids=["cut short", "cut silently", "error page", "not found", "wrong checksum"],
)
@pytest.mark.parametrize("votes", [False, True])
def test_nothing_bad_is_cached(server, source, reply, votes):
    server.reply = reply
    with pytest.raises(
        InputError, match=r"could not download http://127\.0\.0\.1.*save that file as"
    ):
        loading.locate(SWISSVOTES if votes else source, None, print)
    assert not list(loading.cache_folder().rglob("*.*"))


def test_swissvotes_downloads_whole_or_not_at_all(server, public_data):
    content = (public_data / SWISSVOTES.path).read_bytes()
    server.reply = 200, content[:-100], None  # the paper's years are all there
    with pytest.raises(InputError, match="middle of a row"):
        loading.locate(SWISSVOTES, None, print)
    server.reply = 200, content, len(content)
    assert loading.locate(SWISSVOTES, None, print).read_bytes() == content


def test_without_data_the_message_says_what_to_do(jhgsr, server):
    server.reply = 503, b"", None
    for command in (("students",), ("data", "fetch")):
        message = jhgsr(*command, code=2).stderr
        assert "/students/as7.net.txt (HTTP 503)" in message and "JHGSR_DATA" in message


def test_a_passing_failure_is_tried_again_and_a_lasting_one_is_not(server, source):
    server.reply = 404, b"", None
    with pytest.raises(InputError):
        loading.locate(source, None, print)
    assert server.requests == 1
    server.first, server.reply = [(503, b"", None), (429, b"", None)], (200, ARCS, None)
    assert loading.locate(source, None, print).read_bytes() == ARCS and server.requests == 4


def test_retry_after_is_heeded_for_up_to_two_minutes(server, source, monkeypatch):
    pauses = []
    monkeypatch.setattr("urllib3.util.retry.time.sleep", pauses.append)
    asked = "3600", formatdate(time.time() + 100, usegmt=True), "7"
    server.first = [(429, b"", None, ("Retry-After", text)) for text in asked]
    server.reply = 200, ARCS, None
    loading.download(source, print)
    assert pauses == [7, pytest.approx(80, abs=20), 120]


def test_the_scorecard_downloads_in_the_same_way(server, monkeypatch, tmp_path):
    pinned = {"repository": "", "commit": "", "path": "", "sha256": sha256(ARCS).hexdigest()}
    monkeypatch.setattr(public_sets, "_FILES", {"a": pinned, "b": pinned})
    monkeypatch.setattr(public_sets, "cache_folder", lambda: tmp_path)
    server.first, server.reply = [(503, b"", None)], (200, ARCS, None)
    assert public_sets.fetch("a").read_bytes() == public_sets.fetch("a").read_bytes() == ARCS
    assert server.requests == 2
    server.reply = 200, b"other", None
    with pytest.raises(InputError, match="does not match"):
        public_sets.fetch("b")


def test_a_revised_edition_warns_and_a_refresh_loses_nothing(server, jhgsr, monkeypatch):
    monkeypatch.setattr(loading, "SOURCES", (SWISSVOTES,))
    monkeypatch.setattr(loading, "PAPER_VOTES", 3)
    first, second = (v.to_csv(**OFFICIAL).encode() for v in (VOTES, VOTES.assign(titel="new")))
    cached = loading.cache_folder() / SWISSVOTES.path
    server.reply = 200, first, None
    assert "warning: the shares in" in jhgsr("data", "fetch").stderr
    server.reply = 500, b"", None
    jhgsr("data", "fetch", "--refresh", code=2)
    assert cached.read_bytes() == first
    server.reply = 200, second, None
    jhgsr("data", "fetch", "--refresh")
    assert cached.read_bytes() == second

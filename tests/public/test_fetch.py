"""Downloads, from a server that the test starts on loopback."""

import hashlib
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sleepbook import public
from sleepbook.public import fetch

FILES = {"a.txt": b"first", "deep/b.txt": b"second" * 999}


@pytest.fixture
def server(monkeypatch):
    """Give what is served, by path; a pair is a claimed length and fewer bytes."""
    served, asked = {f"/{name}": content for name, content in FILES.items()}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            body = served.get(self.path, b"")
            length, body = body if isinstance(body, tuple) else (len(body), body)
            self.send_response(200 if body else 404)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        files = {
            name: [name, hashlib.sha256(content).hexdigest()] for name, content in FILES.items()
        }
        entry = {"content": "Two files.", "credit": "A test", "licence": "CC0", "files": files}
        entry["address"] = f"http://127.0.0.1:{http.server_port}"
        monkeypatch.setattr(fetch, "registry", lambda: {"tiny": entry})
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield served, asked
        http.shutdown()


@pytest.mark.parametrize(
    "broken", [b"tampered", (5994, b"sec"), b""], ids=["wrong", "cut", "absent"]
)
def test_a_broken_download_leaves_nothing_and_a_rerun_resumes(
    server, tmp_path, sleepbook, capsys, broken
):
    served, asked = server
    served["/deep/b.txt"] = broken
    assert sleepbook("fetch", "tiny", "--out", tmp_path) == 2
    printed = capsys.readouterr().err
    assert (
        "Licence: CC0" in printed and "Credit: A test" in printed and "b.txt could not" in printed
    )
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["a.txt"]
    served["/deep/b.txt"] = FILES["deep/b.txt"]
    assert sleepbook("fetch", "tiny", "--out", tmp_path) == 0
    assert {name: (tmp_path / "tiny" / name).read_bytes() for name in FILES} == FILES
    assert asked.count("/a.txt") == 1


def test_an_edited_file_is_not_overwritten_and_a_wrong_name_is_named(
    server, tmp_path, sleepbook, capsys
):
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny" / "a.txt").write_text("mine")
    assert sleepbook("fetch", "tiny", "--out", tmp_path) == 2
    assert (tmp_path / "tiny" / "a.txt").read_text() == "mine"
    assert sleepbook("fetch", "tinny") == 2 and "Did you mean 'tiny'" in capsys.readouterr().err


@pytest.mark.parametrize("name", fetch.registry())
def test_the_registry_is_pinned_and_has_the_real_checksums(real_data, name):
    entry = fetch.registry()[name]
    assert re.search(r"/[0-9a-f]{40}$", entry["address"])
    for file, (_, sha256) in entry["files"].items():
        assert hashlib.sha256((real_data / name / file).read_bytes()).hexdigest() == sha256


def test_without_the_data_results_are_the_stored_ones_and_say_so(tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPBOOK_DATA", str(tmp_path))
    assert {public.source_of(name)["results"] for name in fetch.registry()} == {"stored"}
    assert len(public.results("boas")) == 100 and len(public.results("ixi")) == 20

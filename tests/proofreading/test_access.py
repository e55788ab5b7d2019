import re
import socket

import httpx
import pytest

from seqocr.proofreading import access
from seqocr.proofreading.access import Access
from tests.proofreading.serving import TOKEN
from tests.support import assert_one_line


@pytest.fixture
def stranger(client):
    with httpx.Client(base_url=client.base_url, trust_env=False) as stranger:
        yield stranger


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer wrong", f"Basic {TOKEN}", f"Bearer {TOKEN}x"])
def test_every_route_needs_the_token(client, stranger, authorization):
    described = client.get("/openapi.json").json()["paths"]
    routes = [(method, re.sub(r"\{\w+\}", "1", path)) for path, methods in described.items() for method in methods]
    assert ("post", "/api/read") in routes
    routes += [("get", path) for path in ("/", "/?token=wrong", "/openapi.json", "/static/js/main.js")]
    routes.append(("get", f"/api/project?token={TOKEN}"))
    assert {stranger.request(*route, headers={"Authorization": authorization}).status_code for route in routes} == {401}


def test_the_link_sets_a_cookie_that_scripts_cannot_read(stranger):
    answer = stranger.get(f"/?token={TOKEN}")
    assert (answer.status_code, answer.headers["location"]) == (303, "/")
    assert "HttpOnly" in answer.headers["set-cookie"]
    page = stranger.get("/")
    assert page.status_code == 200
    assert "default-src 'self'" in page.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),  # through a tunnel
        ({"Host": "[::1]:8765"}, 200),
        ({"Host": "foreign.example"}, 403),
        ({"Host": "localhost.foreign.example:8765"}, 403),
        ({"Host": "foreign.example@localhost"}, 403),
        ({"Host": "192.0.2.1:8765"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "http://foreign.example"}, 403),
        ({"Origin": "http://127.0.0.1:8766"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Seqocr-Project": "another"}, 412),
    ],
)
def test_foreign_hosts_and_origins_are_refused_even_with_the_token(client, headers, status):
    assert client.get("/api/project", headers=headers).status_code == status


def test_a_server_for_other_machines_answers_to_addresses_and_given_names():
    access = Access.of(None, "0.0.0.0", 80, ["Scans.example"])
    hosts = ("192.0.2.1:80", "scans.example", "foreign.example")
    assert [access.answers_to(host) for host in hosts] == [True, True, False]
    assert access.token != Access.of(None, "0.0.0.0", 80, []).token


def test_the_browsers_launch_key_works_once():
    access = Access.of(TOKEN, "127.0.0.1", 80, [])
    key = access.launch_link().partition("token=")[2]
    assert [access.opens(key), access.opens(key), access.opens(TOKEN)] == [True, False, True]


@pytest.mark.parametrize("path", ["/api/read", "/api/documents"])
def test_an_upload_past_the_limit_is_refused_with_or_without_a_stated_length(client, monkeypatch, path):
    monkeypatch.setattr(access, "MOST_UPLOAD_BYTES", 1000)
    request = client.build_request("POST", path, files={"file": ("big.png", bytes(50_000))})
    chunked = client.post(
        path, content=iter([request.read()]), headers={"Content-Type": request.headers["Content-Type"]}
    )
    for answer in (client.send(request), chunked):
        assert answer.status_code == 413
        assert "past the limit" in answer.json()["detail"]


def test_static_files_stay_in_their_folder(client):
    assert client.get("/static/%2e%2e/app.py").status_code == 404


def test_what_keeps_the_server_from_starting_is_one_line(cli, client, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert_one_line(cli("serve", tmp_path / "new", "--port", taken.getsockname()[1]), "another --port")
    assert_one_line(cli("serve", tmp_path / "new", "--port", 0, "--token", ""), "--token")
    assert not (tmp_path / "new").exists()
    assert_one_line(cli("serve", tmp_path / "new", "--port", 0, "-m", "absent"), "no such model")
    assert_one_line(cli("serve", client.workspace.project.folder, "--port", 0), "has this project open")
    monkeypatch.setattr("seqocr.cli.serve.find_spec", lambda name: None)
    assert_one_line(cli("serve", tmp_path / "new"), 'pip install ".[serve]"')

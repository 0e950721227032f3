"""The Procfile's web process: what it answers, what it refuses, and what it logs."""

import gzip
import json
import re
import shlex
import shutil
import socket
import sys
from dataclasses import fields

import pytest

from cofail_app.hosting.configuration import SiteSettings, variable
from support.files import ROOT
from support.formats import SAMPLES
from support.serving import free_port, served
from support.site import Client, Process, body_of, text_of, unpacked

CALLBACK = "/_dash-update-component"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    variables = {
        "COFAIL_UPLOAD_MB": 1,
        "COFAIL_JOB_MB": 140,
        "COFAIL_MAX_LINKS": 17_000,
        "FLASK_DEBUG": 1,
        "DASH_DEBUG": "true",
    }
    with Process(tmp_path_factory.mktemp("site"), **variables) as process:
        yield process
    assert "Traceback" not in process.log


@pytest.fixture
def client(site):
    return Client(site.port)


def notice(client, query):
    return text_of(unpacked(client.click(query))["parts"]["notice"])


def test_headers_and_no_debug_mode(client):
    response, page = client.send("GET", "/", X_Forwarded_Proto="https")
    policy = dict(part.strip().split(" ", 1) for part in response.headers["Content-Security-Policy"].split(";"))
    assert (policy["default-src"], policy["frame-ancestors"], "inline" in policy["script-src"]) == (
        "'self'",
        "'self'",
        False,
    )
    assert (response.headers["X-Content-Type-Options"], response.headers["Referrer-Policy"]) == (
        "nosniff",
        "no-referrer",
    )
    assert not {"Strict-Transport-Security", "Set-Cookie"} & set(response.headers)  # there is no proxy to believe
    assert b'"ui":false' in page.replace(b" ", b"")

    script = re.search(rb'src="(/_dash-component-suites/[^"]+)"', page)[1].decode()
    packed = [client.send("GET", script, Accept_Encoding="gzip")[1] for _ in range(2)]
    assert gzip.decompress(packed[0]) == gzip.decompress(packed[1]) == client.send("GET", script)[1]


def test_no_path_on_the_server_can_be_named(client, tmp_path):
    shutil.copy(ROOT / "tests/io/samples/matpower/clean.m", tmp_path)
    for name in (tmp_path / "clean.m", "tests/io/samples/matpower/clean.m", "../case39"):
        assert "There is no grid named" in notice(client, f"grid={name}")
    assert "expired" in client.screen(f"grid=case39&order=list&list={tmp_path / 'clean.m'}")["screen-notice"]
    for path in (
        "/assets/../app.py",
        "/assets/..%2fapp.py",
        "/_dash-component-suites/dash/dash.py",
        "/screen/download/result",
    ):
        assert client.send("GET", path)[0].status == 404


def test_no_address_asks_for_unbounded_work(client):
    assert "up to" in notice(client, "grid=lattice:900x900")
    assert "too large for this site" in notice(client, "grid=torus:100x100")
    assert "were left out" in notice(client, "grid=case118&" + "&".join(f"fail=@{k}" for k in range(1, 180)))
    assert "up to 24 names" in notice(client, "grid=case118&out=" + ",".join(f"@{k}" for k in range(1, 180)))
    assert "up to 24 outages" in notice(
        client, "grid=case118&tool=relief&" + "&".join(f"entry=bus:{k}" for k in range(1, 99))
    )
    assert "cofail screen case9241pegase --margin 0.2" in notice(client, "grid=case9241pegase&margin=0.2")


def test_a_job_too_large_is_refused_with_its_command(site, client):
    before = site.jobs()
    box = client.screen("grid=case9241pegase&new_only=1&out=891-3697/2", "start")["screen-job"]
    assert "too large for this site" in box
    assert "cofail screen case9241pegase --new-only --out 891-3697/2" in box
    assert site.jobs() == before


def test_only_an_uploads_own_address_gives_its_rows_and_only_while_it_is_kept(site, client):
    stranger = Client(site.port)
    token = json.loads(client.send_list(b"secret,5-6,6-7\n"))["address"]["list"]
    grid = json.loads(client.send_file("six.raw", (SAMPLES / "six.raw").read_bytes()))["address"]["grid"]
    listed = f"grid=case39&ac=0&order=list&list={token}"
    assert client.rows(listed)[1]["rows"][0]["texts"][0] == "secret (5-6 + 6-7)"
    assert client.rows(f"grid={grid}&ac=0&rating_factor=0.1")[1]["rows"]
    assert client.send("GET", f"/screen/rows?{listed}")[0].headers["Cache-Control"] == "no-store"

    for guess in ("grid=case39&order=list", listed[:-1], f"grid={grid[:-1]}&rating_factor=0.1", "grid=upload:"):
        assert stranger.rows(guess)[0] == 404
    theirs = json.loads(stranger.send_list(b"theirs,5-6,6-7\n"))["address"]["list"]
    assert stranger.rows(f"grid=case39&ac=0&order=list&list={theirs}")[1]["rows"][0]["texts"][0] == "theirs (5-6 + 6-7)"

    for what in ({"list": token}, {"token": grid.removeprefix("upload:")}):
        client.send("POST", "/_open/delete", json.dumps(what), X_Cofail="1")
    for address in (listed, f"grid={grid}&rating_factor=0.1"):
        status, said = client.rows(address)
        assert (status, "no longer" in said) == (404, True)
    assert not re.search(f"secret|{token}", site.log)


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("grid=nothing", "There is no grid named"),
        ("grid=torus:100x100", "too large for this site"),
        ("grid=case1354pegase&rating_factor=1.3", "run the study again"),
        ("grid=case39&study=series", "run the study again"),
        ("grid=case39&order=3&ac=1", "cannot be screened in AC"),
    ],
)
def test_rows_that_do_not_exist_are_refused_and_start_no_job(site, client, query, reason):
    before = site.jobs()
    status, said = client.rows(query)
    assert (status, reason in said, site.jobs()) == (404, True, before)


@pytest.mark.parametrize("key", ["page", "sort", "filter", "show", "after", "model", "link"])
def test_no_value_breaks_the_rows_or_gives_more_than_a_page(client, key):
    """As on the page itself, a value that will not do is replaced by its default."""
    for value in ("-1", "1e99", "nan", "999999", "--", "%00", "%ff", "(a%2B)%2B[", "5+" * 500, "x" * 2000):
        status, answer = client.rows(f"grid=case39&ac=0&{key}={value}")
        assert status == 200, answer
        assert len(answer["rows"]) <= 15
        assert 1 <= answer["paging"]["page"] <= answer["paging"]["last"]


def test_malformed_requests_are_refused(client):
    good = client.body("learn-verdict", {"learn-address": ""})
    changes = [{"output": "nothing.children"}, {"inputs": []}, {"inputs": 5}, {"outputs": good["outputs"][1:]}]
    changes += [{"state": [[1]]}, {"changedPropIds": [{}]}, {"streamCancel": 1}]
    for body in ("", "[]", "{", "[" * 5000, *(json.dumps(good | change) for change in changes)):
        assert client.send("POST", CALLBACK, body)[0].status == 400
    for body in ("[]", "{", "[" * 5000):
        assert client.send("POST", "/_explore", body)[0].status == 400
    assert client.send("POST", CALLBACK, json.dumps(good | {"more": [[]] * 40_000}))[0].status == 413
    assert (
        client.send("POST", CALLBACK, gzip.compress(json.dumps(good).encode()), Content_Encoding="gzip")[0].status
        == 415
    )
    response, said = client.send("POST", CALLBACK, Content_Length=str(2 * 2**20))
    assert (response.status, said) == (413, b"This site takes files of up to 1 MB.")


@pytest.mark.parametrize(
    "value", [None, -1e308, "x" * 20_000, "\ud800", [[None]], {"wish": [1], "viewer": {}}], ids=range(6)
)
def test_no_callback_breaks_on_a_value_that_no_page_sends(client, value):
    """Each input in turn has the value, while the others have an ordinary address."""
    for body in ({"address": value}, {"address": "grid=case30", "has": value}):
        assert client.send("POST", "/_explore", json.dumps(body))[0].status == 200
    for callback in client.callbacks:
        names = [slot["id"] for slot in callback["inputs"] + callback["state"]]
        if callback["clientside_function"] or any(name.startswith("{") for name in names):
            continue
        for name in names:
            values = {name: value} | {other: "grid=case30" for other in names if other != name and "address" in other}
            response, _ = client.send("POST", CALLBACK, json.dumps(body_of(callback, values)))
            assert response.status in (200, 204), (callback["output"], name)


def test_the_log_is_on_stdout_and_holds_no_grid_data(site, client):
    client.send("GET", "/private-path?grid=upload:private-token&fail=private-link")
    client.click("grid=case39&fail=private-link")
    assert re.search(r"INFO http POST /_explore 200 \d+ ms", site.log)
    assert "Booting worker" in site.log
    assert not re.search("private|case39|case118", site.log)


def test_behind_a_proxy_and_a_prefix_with_uploads_off(tmp_path):
    with Process(tmp_path, COFAIL_PREFIX="/tools/cofail", COFAIL_PROXIES=1, COFAIL_UPLOADS="off") as site:
        client = Client(site.port)
        for root in ("/tools/cofail", ""):  # as a proxy leaves the prefix on, or takes it off
            response, page = client.send("GET", f"{root}/screen", X_Forwarded_Proto="https")
            assert "max-age" in response.headers["Strict-Transport-Security"]
            sources = re.findall(r'(?:src|href)="(?!data:)([^"]+)"', page.decode())
            assert all(source.startswith("/tools/cofail/") for source in sources)
            assert client.send("GET", root + sources[-1].removeprefix("/tools/cofail"))[0].status == 200
            assert client.send("GET", f"{root}/healthz")[1] == b"ok"
        assert b"does not take uploads" in client.send_list(b"5-6,6-7")
        assert client.send("POST", CALLBACK, Content_Length=str(2**19))[0].status == 413


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_a_local_server_answers_only_to_this_machines_names(tmp_path, host):
    try:
        socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError:
        pytest.skip(f"this machine has no {host}")
    with served(
        tmp_path,
        [sys.executable, "-m", "cofail_app", "serve", "--no-browser", "--host", host],
        host=host,
        PYTHONPATH="core:dashboard",
    ) as address:
        client = Client(int(address.rpartition(":")[2]), host=host)
        for name in ("localhost:1", "LOCALHOST", "127.0.0.1:80", "[::1]:8050", "[::1]"):
            assert client.send("GET", "/", Host=name)[0].status == 200
        for name in ("elsewhere.test", "localhost.elsewhere.test:80", "[::1].elsewhere.test", "[::2]", ""):
            assert client.send("GET", "/", Host=name)[0].status == 400


def test_scripts_keep_their_type_where_the_system_calls_them_plain_text(tmp_path):
    start = "import mimetypes as m, runpy; m.add_type('text/plain', '.js'); m.add_type('text/plain', '.css'); "
    with served(tmp_path, [sys.executable, "-c", start + "runpy.run_path('app.py', run_name='__main__')"]) as address:
        client = Client(int(address.rpartition(":")[2]))
        sources = re.findall(r'(?:src|href)="([^"]+\.(js|css)\b[^"]*)"', client.send("GET", "/")[1].decode())
        kinds = {(kind, client.send("GET", source)[0].headers.get_content_type()) for source, kind in sources}
    assert kinds == {("js", "text/javascript"), ("css", "text/css")}


def test_the_files_that_the_dockerfile_copies_are_enough(tmp_path):
    recipe, image = (ROOT / "Dockerfile").read_text(), tmp_path / "image"
    image.mkdir()
    for line in re.findall(r"^COPY (.*)", recipe, re.MULTILINE):
        *sources, target = shlex.split(line)
        for source in sources:
            (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, image / target)
    command = json.loads(re.search(r"^CMD (.*)", recipe, re.MULTILINE)[1])
    port = free_port()
    with served(tmp_path, [sys.executable, "-m", *command, "--bind", f"127.0.0.1:{port}"], port=port, cwd=image):
        assert "N-2 of 1,035 43 " in Client(port).screen("grid=case39&new_only=1")["screen-findings"]


def test_the_docs_list_every_setting():
    table = (ROOT / "docs/hosting.md").read_text()
    listed = dict(re.findall(r"^\| `(\w+)` \| ([^|]*) \|", table, re.MULTILINE))
    assert listed.keys() == {variable(item.name) for item in fields(SiteSettings)}
    for item in fields(SiteSettings):
        if "local" in item.metadata:
            assert listed[variable(item.name)] == f"{item.default:,} ({item.metadata['local']:,})"

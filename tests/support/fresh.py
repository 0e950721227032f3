"""A server that has never answered anything. It knows only the uploads of the site that it is compared with.

As a script, it reads one request from each line, and forks a new server for each.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import contextmanager
from pathlib import Path

from support.files import ROOT
from support.site import body_of, text_of, unpacked

HEADLINES = {"/": "verdict", "/screen": "screen-verdict", "/pairs": "pairs-verdict"}


@contextmanager
def fresh_servers(data):
    """A function that gives a fresh server's headline for a path and a query. `data` is the site's data folder."""
    paths = os.pathsep.join(str(ROOT / folder) for folder in ("core", "dashboard", "tests"))
    command, pipes = [sys.executable, "-m", __name__, str(data)], dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}, text=True, **pipes) as process:

        def headline(path, query):
            print(json.dumps([path, query]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield headline


def _headline(client, path, query):
    if path == "/":
        return text_of(client.post("/_explore", json={"address": query}).json["parts"]["verdict"])
    page, part = path[1:], HEADLINES[path]
    callback = next(item for item in client.get("/_dash-dependencies").json if f".{part}." in item["output"])
    for _ in range(600):
        body = body_of(callback, {f"{page}-address": query, f"{page}-job-ask": {"viewer": "fresh", "wish": "start"}})
        parts = unpacked(client.post("/_dash-update-component", json=body).data)
        if "CSV" in text_of(parts.get("screen-downloads") or parts.get("pairs-side")):
            return text_of(parts[part])
        time.sleep(0.1)
    return "The study did not finish."


def _serve(data):
    from cofail_app.pages.shell import all_pages
    from cofail_app.server import create_app

    all_pages()  # so that no fork has to import them
    for line in sys.stdin:
        with tempfile.TemporaryDirectory() as folder:
            if data.exists():
                shutil.copytree(data, folder, ignore=shutil.ignore_patterns("results", "jobs"), dirs_exist_ok=True)
            if child := os.fork():
                os.waitpid(child, 0)
                continue
            answers = os.fdopen(os.dup(1), "w")
            os.dup2(2, 1)  # the server's log must not mix with the answers
            try:
                os.environ["COFAIL_DATA_DIR"] = folder
                text = _headline(create_app().server.test_client(), *json.loads(line))
            except Exception:
                text = traceback.format_exc()
            print(json.dumps(text), file=answers, flush=True)
            os._exit(0)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))

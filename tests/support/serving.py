"""Start the app, and a browser, on this machine."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

from support.files import ROOT


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def served(folder, command=None, *, host="127.0.0.1", port=None, cwd=ROOT, **environment):
    """The address of a running app that keeps its data and its log in `folder`."""
    port = port or free_port()
    address, log = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}", folder / "server.log"
    inherited = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "REDIS_URL")}
    inherited = {key: value for key, value in inherited.items() if not key.startswith("COFAIL_")}
    variables = inherited | {"PORT": str(port), "COFAIL_DATA_DIR": str(folder / "data")} | environment
    with log.open("w") as output:
        process = subprocess.Popen(
            command or [sys.executable, "app.py"], cwd=cwd, env=variables, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + 60
        while not _is_up(address):
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield address
    finally:
        process.terminate()
        process.wait(30)


def _is_up(address):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}/healthz", timeout=5):
            return True
    except OSError:
        return False


def launch(playwright):
    """The Chromium on PATH, or else Playwright's own."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    return playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])

"""A hosted site on loopback, as the Procfile starts it, and a client that sends what its pages send."""

import base64
import gzip
import http.client
import json
import os
import re
import secrets
import shlex
import sys
import time
from contextlib import suppress

import numpy as np
import psutil

from support.files import ROOT
from support.servers import listens, until
from support.serving import free_port


class Process:
    """One line of the Procfile. Its data and its log go to `folder`."""

    def __init__(self, folder, line="web", **variables):
        self.port = free_port()
        (command,) = re.findall(rf"^{line}: (.*)", (ROOT / "Procfile").read_text(), re.MULTILINE)
        command = command.replace("0.0.0.0:${PORT:-8000}", f"127.0.0.1:{self.port}")
        kept = {k: v for k, v in os.environ.items() if not re.match("COFAIL_|REDIS_URL|PYTHONPATH", k)}
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
        environment = kept | {"PATH": path, "COFAIL_DATA_DIR": str(folder / "data")}
        environment |= {name: str(value) for name, value in variables.items()}
        self.line, self._log = line, folder / f"{line}-{self.port}.log"
        with self._log.open("w") as out, self._log.with_suffix(".err").open("w") as err:
            self.process = psutil.Popen(
                ["env", *shlex.split(command)], cwd=ROOT, env=environment, stdout=out, stderr=err
            )

    @property
    def log(self):
        """What it wrote to stdout."""
        return self._log.read_text()

    def __enter__(self):
        if self.line == "web":
            until(lambda: self.process.poll() is not None or (listens(self.port) and self.process.children()))
            assert self.process.poll() is None, self._log.with_suffix(".err").read_text()
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            for process in [self.process, *self.process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()

    def jobs(self):
        """The process ids of the jobs that it has started."""
        return list(map(int, re.findall(r"started as process (\d+)", self.log)))

    def megabytes(self):
        """The proportional set size of all its processes, which counts shared pages once."""
        total = 0
        for process in [self.process, *self.process.children(recursive=True)]:
            try:
                total += process.memory_full_info().pss
            except psutil.Error:  # it has just ended
                continue
        return total / 2**20


class Client:
    def __init__(self, port, callbacks=None, host="127.0.0.1", timeout=30):
        self._connection = http.client.HTTPConnection(host, port, timeout=timeout)
        self._browser, self.slowest = secrets.token_hex(4), 0.0
        self.callbacks = callbacks or json.loads(self.send("GET", "/_dash-dependencies")[1])

    def send(self, method, path, body=None, **headers):
        """The response and its bytes."""
        headers = {"Content_Type": "application/json", "X_Cofail_Browser": self._browser} | headers
        headers = {k.replace("_", "-"): v for k, v in headers.items()}
        began = time.monotonic()
        try:
            self._connection.request(method, path, body, headers)
            response = self._connection.getresponse()
            return response, response.read()
        except (OSError, http.client.HTTPException):
            self._connection.close()
            raise
        finally:
            self.slowest = max(self.slowest, time.monotonic() - began)

    def body(self, output, values):
        """For the callback with this output. `values` are by component id, and the first is what changed."""
        callback = next(
            item for item in self.callbacks if f".{output}." in f".{item['output']}" and not item["clientside_function"]
        )
        return body_of(callback, values)

    def ask(self, output, values):
        """The gzipped answer."""
        response, data = self.send(
            "POST", "/_dash-update-component", json.dumps(self.body(output, values)), Accept_Encoding="gzip"
        )
        assert response.status == 200, (response.status, data)
        return data

    def click(self, query, has=None):
        """Explore's gzipped answer."""
        response, data = self.send(
            "POST", "/_explore", json.dumps({"address": query, "has": has}), Accept_Encoding="gzip"
        )
        assert response.status == 200, (response.status, data)
        return data

    def send_list(self, content):
        """The answer to the upload of a contingency list."""
        return self.send_file("list.csv", content, "/_open/list")

    def send_file(self, name, content, path="/_open/files"):
        head = f'--part\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'.encode()
        headers = {"Content_Type": "multipart/form-data; boundary=part", "X_Cofail": "1"}
        return self.send("POST", path, head + content + b"\r\n--part--\r\n", **headers)[1]

    def rows(self, query):
        """The status of a request for a page of Screen's table, and its JSON or its message."""
        response, data = self.send("GET", f"/screen/rows?{query}")
        return response.status, json.loads(data) if response.status == 200 else data.decode()

    def screen(self, query, wish="poll"):
        """The text of the job's box and of the page's other parts, by id."""
        asked = {"screen-job-ask": {"viewer": str(id(self)), "wish": wish}, "screen-address": query}
        return {name: text_of(part) for name, part in unpacked(self.ask("screen-verdict", asked)).items()}


def body_of(callback, values):
    def filled(slots):
        return [{**slot, "value": values.get(slot["id"])} for slot in slots]

    outputs = [
        dict(zip(("id", "property"), name.rsplit(".", 1), strict=True))
        for name in callback["output"].strip(".").split("...")
    ]
    changed = [f"{slot['id']}.{slot['property']}" for slot in callback["inputs"] if slot["id"] == next(iter(values))]
    return {
        "output": callback["output"],
        "outputs": outputs if callback["output"].startswith("..") else outputs[0],
        "inputs": filled(callback["inputs"]),
        "state": filled(callback["state"]),
        "changedPropIds": changed,
    }


def unpacked(answer):
    found = json.loads(gzip.decompress(answer) if answer[:2] == b"\x1f\x8b" else answer)
    return found.get("response", found)


def text_of(part):
    if isinstance(part, dict):
        return text_of(part.get("props", part).get("children"))
    return (
        " ".join(" ".join(map(text_of, part)).split())
        if isinstance(part, list)
        else part
        if isinstance(part, str)
        else ""
    )


def exact_flows(answer):
    """From Explore's answer to a click."""
    scene = unpacked(answer)["scene"]
    return np.frombuffer(base64.b64decode(scene["arrays"][dict(scene["compare"])["Exact"]]), "<f4")

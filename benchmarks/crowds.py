"""The visitors who ask most of a site's memory, for `load.py worst`. Each is a function that makes one request."""

import gzip
import json
import random
import threading
import time
from collections import Counter
from functools import cache, partial
from itertools import count

import numpy as np
import psutil
from measuring import MATPOWER

import cofail
from support import oracle
from support.site import Client, exact_flows, text_of, unpacked

BUDGET = 512
LARGE = ["case9241pegase", "lattice:100x100", "lattice:99x101:s=0.1:seed=3", "case_ACTIVSg2000"]
MEDIUM = ["germany", "case_ACTIVSg500", "case1354pegase", "case300", "lattice:18x18", "case_RTS_GMLC"]

_numbers = count(1)


def fresh():
    """A setting that changes no result, but keeps every cache from helping."""
    return f"rating_factor={1 + 1e-12 * next(_numbers)!r}"


def outcome(text):
    if "busy" in text or "just now" in text:
        return "asked to try again"
    return "refused" if "limit of" in text or "too large" in text else "answered"


def table(rows, n_notes, cell):
    """A ring with short chords, and further columns that no reader needs."""
    lines = (
        f"{k % 9000},{(k + 1 + k // 9000 * 7) % 9000},0.1" + "".join(f",{cell(k, j)}" for j in range(n_notes))
        for k in range(rows)
    )
    return "\n".join([",".join(["from,to,x", *(f"note{j}" for j in range(n_notes))]), *lines, ""]).encode()


@cache
def files():
    rng = random.Random(0)
    tangle = "".join(f"{k % 8000},{(k + 1) % 8000 if k < 8000 else rng.randrange(8000)},1\n" for k in range(20_000))
    return {
        "wide.csv.gz": gzip.compress(table(19_000, 200, lambda k, j: f"{j % 9}.5")),
        "no-cell-repeats.csv.gz": gzip.compress(table(19_000, 150, lambda k, j: 1000 * k + j)),
        "one-long-line.csv.gz": gzip.compress(b"from,to,x\n1,2," + b"1" * 60 * 2**20 + b"\n"),
        "largest.csv": table(19_000, 48, lambda k, j: 1000 * k + j)[: 8 * 2**20].rpartition(b"\n")[0],
        "dense-factors.csv": f"from,to,x\n{tangle}".encode(),
        "case_ACTIVSg10k.m": (MATPOWER / "case_ACTIVSg10k.m").read_bytes(),
        "million-entries.con": b"CONTINGENCY A\nEND\n" * 110_000,
    }


def upload(client, rng, names=None):
    name = rng.choice(names or list(files()))
    said = client.send_file(name, files()[name]).decode()
    if grid := (json.loads(said) if said.startswith("{") else {}).get("address", {}).get("grid"):
        client.click(f"grid={grid}&fail=@1")
        client.send("POST", "/_open/delete", json.dumps({"token": grid[7:]}), X_Cofail="1")
    return outcome(said)


def scenario(rng, names):
    return f"grid={rng.choice(names)}&" + "&".join(f"fail=@{k}" for k in rng.sample(range(1, 120), rng.choice([2, 24])))


def click(client, rng, names=LARGE):
    extra = rng.choice(["", fresh(), f"out=@{rng.randrange(120, 300)}", "tool=cascade&trip=worst", "ac=1", "mode=next"])
    return outcome(text_of(unpacked(client.click(f"{scenario(rng, names)}&{extra}"))["parts"]["notice"]))


def download(client, rng):
    path = rng.choice(["/_explore/links.csv", "/_open/study"])
    response, said = client.send("GET", f"{path}?{scenario(rng, LARGE)}")
    assert response.status != 500, said
    return outcome(said[:300].decode(errors="replace"))


def short_job(client, rng):
    query = f"grid=lattice:30x30:s=0.1:seed={next(_numbers)}"
    return outcome(text_of(unpacked(client.ask("pairs-verdict", {"pairs-address": query}))["pairs-notice"]))


def following(ask):
    """Make a visitor who starts one job after another. `ask` gives the text of the job's box."""
    queries = {}

    def visit(client, rng):
        wish = "poll" if client in queries else "start"
        box = ask(client, queries.setdefault(client, f"grid=case9241pegase&{fresh()}"), wish)
        if "Cancel" in box:
            time.sleep(0.5)
            return None
        del queries[client]
        return outcome(box) if outcome(box) != "answered" or not box else "failed: " + box

    return visit


def screen_box(client, query, wish):
    shown = client.screen(query, wish)
    return shown["screen-job"] or shown["screen-notice"] * ("busy" in shown["screen-notice"])


def pairs_box(client, query, wish):
    values = {"pairs-job-ask": {"viewer": str(id(client)), "wish": wish}, "pairs-address": f"{query}&plot=rerouting"}
    shown = unpacked(client.ask("pairs-verdict", values))
    return text_of(shown["pairs-job"]) or text_of(shown.get("pairs-notice")) * (
        "busy" in str(shown.get("pairs-notice"))
    )


def planner(client, rng):
    """Do the heaviest jobs that the site takes, one after another. A planner who is alone must never be turned away."""
    query = f"grid=case9241pegase&{fresh()}"
    relief = f"{query}&tool=relief&fail=891-3697&fail=891-3697/2"
    box = screen_box(client, query, "start")
    while "Cancel" in box:
        time.sleep(0.5)
        box = screen_box(client, query, "poll")
    assert not box, box
    status, said = client.rows(f"{query}&sort=outage&filter=overload")
    assert status == 200, said
    while (found := client.send("GET", f"/screen/download/report?{query}"))[0].status == 202:
        time.sleep(1)
    assert found[0].status == 200, found[1]
    while (answer := unpacked(client.click(relief))).get("waiting"):
        time.sleep(0.5)
    assert outcome(text := text_of([answer["parts"].get(part) for part in ("notice", "verdict")])) == "answered", text
    return "answered"


def student(client, rng, grid=cofail.load("case118")):  # noqa: B008
    failed = rng.sample(range(len(grid.links)), 2)
    flows = exact_flows(client.click(f"grid=case118&fail=@{failed[0] + 1}&fail=@{failed[1] + 1}"))
    assert np.allclose(flows, oracle.solve(grid, failed).flow, atol=1e-3)
    time.sleep(0.3)
    return "answered"


def crowds():
    screen, pairs = following(screen_box), following(pairs_box)
    return {
        "a screen of case9241pegase beside a .csv.gz of 203 columns": [
            ("screen", screen, 1),
            ("upload", partial(upload, names=["wide.csv.gz"]), 1),
        ],
        "the screen beside eight of the heaviest uploads": [("screen", screen, 1), ("upload", upload, 8)],
        "the screen beside clicks and downloads on the largest grids": [
            ("screen", screen, 1),
            ("click", click, 6),
            ("download", download, 4),
        ],
        "everything at once": [
            ("pairs", pairs, 1),
            ("screen", screen, 2),
            ("upload", upload, 3),
            ("click", click, 3),
            ("medium click", partial(click, names=MEDIUM), 3),
            ("download", download, 2),
            ("short job", short_job, 2),
            ("student", student, 2),
        ],
        "after all that, one planner on case9241pegase": [("screen, report and relief", planner, 1)],
    }


def worst(site, seconds):
    """Run each crowd in turn on the same site, so that each finds the caches full."""
    files()
    *crowded, alone = crowds().items()
    held = [run(site, title, crowd, seconds) for title, crowd in crowded]
    # A job outlives the visitor who started it, and the planner is alone only once the last of them has ended.
    began, quiet_since = time.monotonic(), time.monotonic()
    while time.monotonic() - quiet_since < 3:
        time.sleep(0.2)
        if any(map(psutil.pid_exists, site.jobs())):
            quiet_since = time.monotonic()
    print(f"the crowds' last job ended {quiet_since - began:.0f} s after they had left")
    return all([*held, run(site, *alone, seconds)])


def run(site, title, crowd, seconds):
    end, callbacks, seen, slowest = time.monotonic() + seconds, Client(site.port).callbacks, Counter(), [0.0]

    def visit(kind, request, seed):
        client, rng = Client(site.port, callbacks, timeout=120), random.Random(seed)
        while time.monotonic() < end:
            try:
                seen[kind, request(client, rng)] += 1
            except Exception as error:
                seen[
                    kind,
                    outcome(str(error))
                    if "(503," in str(error) and request is not planner
                    else f"failed: {error!r}"[:150],
                ] += 1
        slowest.append(client.slowest)

    visitors = [(kind, request) for kind, request, n in crowd for _ in range(n)]
    threads = [threading.Thread(target=visit, args=(*visitor, seed)) for seed, visitor in enumerate(visitors)]
    for thread in threads:
        thread.start()
    sizes = []
    while any(thread.is_alive() for thread in threads):
        sizes.append(site.megabytes())
        time.sleep(0.02)
    print(f"{title}: at most {max(sizes):.0f} MB PSS in {len(sizes):,} samples; slowest request {max(slowest):.0f} s")
    for (kind, result), n in sorted(item for item in seen.items() if item[0][1]):
        print(f"    {kind}: {n:,} {result}")
    return max(sizes) < BUDGET and not any(str(result).startswith("failed") for _, result in seen)

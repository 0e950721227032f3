"""A lecture hall on the Procfile's web process, and the visitors who ask most of its memory.

    make bench-setup && .venv/bin/python benchmarks/load.py [class] [memory] [worst]

It starts the site itself, on loopback, and can be aimed at nothing else. It needs Linux, for PSS.
"""

# ruff: noqa: E402
import argparse
import http.client
import json
import os
import random
import resource
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path[:0] = [str(Path(__file__).resolve().parents[1] / folder) for folder in ("core", "tests")]

import numpy as np
from crowds import worst

import cofail
from cofail.grids.catalogue import CASES
from support import oracle
from support.site import Client, Process, exact_flows, unpacked

FAULTS = (OSError, AssertionError, http.client.HTTPException)


def query_of(name, grid, failed):
    return urlencode({"grid": name, "fail": [grid.link_ids[link] for link in failed]}, doseq=True)


def next_click(rng, grid, failed):
    """Fail one more link, or at four start over."""
    kept = failed if len(failed) < 4 else []
    return [*kept, rng.choice([link for link in rng.sample(range(len(grid.links)), 5) if link not in kept])]


def web_cpu_seconds(site):
    return sum(sum(process.cpu_times()[:2]) for process in site.process.children())


def lecture(site, students, period, seconds):
    grid, first = cofail.load("case118"), Client(site.port)
    has = unpacked(first.click("grid=case118"))["geometry"]["key"]
    rng, failed, alone = random.Random(0), [], []
    for _ in range(200):
        failed, began = next_click(rng, grid, failed), time.perf_counter()
        first.click(query_of("case118", grid, failed), has)
        alone.append(time.perf_counter() - began)
        time.sleep(0.02)

    start, cpu = time.perf_counter() + 2, web_cpu_seconds(site)
    end, answers, errors, memory, screens = start + seconds, [], [], [], []

    def student(seed):
        rng, client, failed = random.Random(seed), Client(site.port, first.callbacks), []
        # A click's time counts from when it was due, so a slow site cannot thin out its own load.
        for due in np.arange(start + rng.uniform(0, period), end, period):
            failed = next_click(rng, grid, failed)
            time.sleep(max(due - time.perf_counter(), 0))
            if time.perf_counter() > end + 30:
                return errors.append("gave up")
            try:
                answer = client.click(query_of("case118", grid, failed), has if due > start + period else None)
                answers.append((time.perf_counter() - due, failed, answer))
            except FAULTS as error:
                errors.append(repr(error))

    def operator():
        """One screen after another, each with a rating factor of its own, so that none comes from the cache."""
        client = Client(site.port, first.callbacks)
        while time.perf_counter() < end:
            query = f"grid=case1354pegase&ac=0&slack=reference&rating_factor={1 + 1e-12 * (len(screens) + 1)!r}"
            shown = client.screen(query, "start")
            while "Cancel" in shown["screen-job"] and time.perf_counter() < end + 180:
                time.sleep(0.3)
                shown = client.screen(query)
            screens.append("N-2 of 1,981,045 6,577 " in shown["screen-findings"])

    threads = [threading.Thread(target=student, args=(k,)) for k in range(students)]
    threads.append(threading.Thread(target=operator))
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        memory.append(site.megabytes())
        time.sleep(0.5)

    cpu, dispatch = web_cpu_seconds(site) - cpu, oracle.base_dispatch(grid)
    wrong = sum(
        not np.allclose(exact_flows(answer), oracle.solve(grid, failed, dispatch).flow, atol=1e-3)
        for _, failed, answer in answers
    )
    lone, (median, p95, p99) = (
        1000 * statistics.median(alone),
        1000 * np.percentile([a[0] for a in answers], [50, 95, 99]),
    )
    print(f"{students} students, {len(answers):,} clicks in {seconds} s: {len(errors)} errors, {wrong} wrong answers")
    print(f"screens of case1354pegase meanwhile: {len(screens)}, of which {sum(screens)} right")
    print(
        f"lone click {lone:.1f} ms; in class median {median:.1f}, p95 {p95:.1f} ({p95 / lone:.1f} ×), p99 {p99:.1f} ms"
    )
    print(f"the web processes took {1000 * cpu / len(answers):.1f} ms of CPU for each click")
    print(f"all processes: at most {max(memory):.0f} MB PSS")
    return not errors and not wrong and screens and all(screens) and p95 <= 10 * lone and max(memory) < 450


def memory(site, clicks):
    """Over 50 grids, which together are several times what the grid cache holds."""
    names = [name for name in CASES if ":" not in name][:15]
    names += [f"{('lattice', 'torus')[k % 2]}:{12 + k}x{50 - k // 2}:s=0.1:seed={k}" for k in range(50 - len(names))]
    grids, callbacks = {name: cofail.load(name) for name in names}, Client(site.port).callbacks

    def visit(seed):
        """Ten clicks on one grid."""
        rng, client, failed, has = random.Random(seed), Client(site.port, callbacks), [], None
        name = rng.choice(names)
        for _ in range(10):
            failed = next_click(rng, grids[name], failed)
            has = unpacked(client.click(query_of(name, grids[name], failed), has))["scene"]["key"]

    sizes, step = [], max(clicks // 100, 1)
    with ThreadPoolExecutor(4) as pool:
        for part in range(10):
            list(pool.map(visit, range(part * step, (part + 1) * step)))
            sizes.append(site.megabytes())
    print(
        f"MB PSS after each {10 * step:,} clicks over {len(names)} grids: {json.dumps([round(size) for size in sizes])}"
    )
    # The total swings by up to a tenth with the grids that happen to be in the caches.
    return max(sizes[5:]) <= 1.1 * max(sizes[:5])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=["class", "memory", "worst"])
    parser.add_argument("--students", type=int, default=1000, choices=range(1, 2001), metavar="1..2000")
    parser.add_argument("--period", type=int, default=10, choices=range(1, 61), metavar="1..60")
    parser.add_argument("--seconds", type=int, default=60, choices=range(4, 301), metavar="4..300")
    parser.add_argument("--clicks", type=int, default=10_000, choices=range(100, 50_001), metavar="100..50000")
    parser.add_argument("--workers", type=int, choices=range(1, 9), metavar="1..8")
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    runs = {
        "class": (lecture, options.students, options.period, options.seconds),
        "memory": (memory, options.clicks),
        "worst": (worst, options.seconds),
    }
    if unknown := set(options.runs) - runs.keys():
        parser.error(f"there is no run {unknown.pop()}")
    held = []
    for run, *arguments in map(runs.get, options.runs):
        with (
            tempfile.TemporaryDirectory() as folder,
            Process(Path(folder), COFAIL_WORKERS=options.workers or "") as site,
        ):
            held.append(run(site, *arguments))
    sys.exit(0 if all(held) else "A target was missed.")


if __name__ == "__main__":
    main()

"""The same address gives the same answer, whatever was clicked before.

A seeded visitor walks through pages, hours, edits, uploads and Back on one server. After each step, the page must agree
with the library, and with a server that has never answered anything.
"""

import random
import re
from collections import Counter
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import cofail
from cofail.output.sentences.screen import headline
from cofail.result import details
from support import oracle
from support.fresh import HEADLINES, fresh_servers
from support.serving import served

STEPS = 40
TITLES = {"/": "Explore", "/screen": "Screen", "/pairs": "Pairs"}
TABLES = {
    "links.csv": "from,to,x,rating\na,b,0.1,50\nb,c,0.2,50\nc,a,0.3,50\nc,d,0.1,40\nd,a,0.2,40\nb,d,0.4,30\n",
    "nodes.csv": "node,injection [MW]\na,90\nb,-20\nc,-60\nd,-10\n",
}
_SHOWS = """(wanted) => {
  const flows = cofail.maps.map?.scene?.compare.get("Exact");
  return flows?.length === wanted.length && wanted.every((flow, k) => Math.abs(flow - flows[k]) < 0.01);
}"""


class Walk:
    def __init__(self, person, folder, seed):
        self.person, self.page, self.folder, self.random = person, person.page, folder, random.Random(seed)
        self.uploads = {}
        """The source and the profile of each uploaded grid."""

    @property
    def path(self):
        return urlsplit(self.page.evaluate("location.href")).path

    def source(self):
        (name,) = self.person.params("grid")
        return self.uploads.get(name, (name, None))

    def grid(self):
        (source, profile), snapshot = self.source(), self.person.params("snapshot")
        return cofail.load(source, profile=profile, snapshot=int(snapshot[0]) if snapshot else None)

    def possible(self):
        steps = [self.change_page, self.back]
        if self.path == "/":
            steps += [self.change_grid, self.upload, self.fail, self.fail, self.double]
            steps += [self.change_hour] * 4 * bool(self.grid().snapshots)
            steps += [self.take_back] * bool(self.person.params("double"))
            steps += [self.open_profile] * 2 * (self.source()[0] != "case_RTS_GMLC")
        return steps

    def change_page(self):
        self.page.evaluate("cofail.address.update({ order: '1', ac: '0' })")
        path = self.random.choice([path for path in TITLES if path != self.path]) if self.path == "/" else "/"
        self.person.go_to(TITLES[path], wait_for=".sentence")
        if self.person.params("study"):  # Screen goes on where the profile was opened
            self.page.get_by_role("button", name="Contingencies").click()

    def back(self):
        """A time series is no part of the walk, so Back passes over the page on which a profile was opened."""
        while self.page.evaluate("navigation.canGoBack"):
            self.page.go_back()
            if not self.person.params("study"):
                return
        self.person.open("/?grid=case39")

    def change_grid(self):
        self.page.get_by_label("Grid", exact=True).select_option(self.random.choice(["case39", "case_RTS_GMLC"]))

    def upload(self):
        (folder := self.folder / "tables").mkdir(exist_ok=True)
        for name, text in TABLES.items():
            (folder / name).write_text(text)
        self._opening(lambda: self.person.choose(TABLES), folder, None)
        self.page.get_by_role("button", name="Close").click()

    def open_profile(self):
        profile = self.folder / f"profile-{len(self.uploads)}.csv"
        rows = (f"2026-01-01 0{hour}:00,{self.random.uniform(0.4, 1):.2f}\n" for hour in range(4))
        profile.write_text("time,factor\n" + "".join(rows))
        self.person.open(f"/screen?{self.page.evaluate('cofail.address.query()')}&study=series")
        with self.page.expect_file_chooser() as chooser:
            self.page.get_by_role("button", name=re.compile("profile…")).click()
        self._opening(lambda: chooser.value.set_files(profile), self.source()[0], profile)
        self.person.go_to("Explore")

    def _opening(self, act, source, profile):
        before = self.person.params("grid")
        act()
        self.page.wait_for_function("(before) => cofail.address.get('grid') !== before", arg=before[0])
        self.uploads[self.person.params("grid")[0]] = source, profile

    def change_hour(self):
        name = "The next snapshot" if self.person.params("snapshot") != ["3"] else "The snapshot before"
        self.page.get_by_role("button", name=name).click()

    def _select(self, link):
        self.page.get_by_role("combobox", name=re.compile("^Find")).fill(link)
        self.page.keyboard.press("Enter")
        expect(self.page.locator("#side h2").first).to_contain_text(link)

    def fail(self):
        failed = self.person.params("fail")
        if len(failed) > 1:
            return self.page.get_by_role("button", name=f"Restore {failed[0]}", exact=True).click()
        self._select(self.random.choice([link for link in self.grid().link_ids if link not in failed]))
        self.page.get_by_role("button", name="Fail it").click()

    def double(self):
        self._select(self.random.choice(self.grid().link_ids))
        self.page.get_by_role("button", name=re.compile("Add a second circuit|Double this link")).click()

    def take_back(self):
        self.page.locator(".chip.edit").first.click()

    def check(self, fresh):
        grid, double, shown = self.grid(), self.person.params("double"), self.page.locator(f"#{HEADLINES[self.path]}")
        if self.path == "/":
            result = cofail.fail(grid, self.person.params("fail"), double=double)
            again = oracle.solve(result.grid, [result.grid.link_ids.index(name) for name in result.failed])
            assert np.allclose(result.exact, again.flow, atol=1e-5)
            self.page.wait_for_function(_SHOWS, arg=result.exact.tolist())
        elif self.path == "/screen":
            result = cofail.screen(grid, order=1, ac=False, double=double)
            expect(shown).to_contain_text(headline(details(result).assessment).lead)
        else:
            expect(shown).to_contain_text(f"{cofail.pairs(cofail.fail(grid, [], double=double).grid).pearson:.4f}")
        letters = fresh(self.path, self.page.evaluate("cofail.address.query()")).replace(" ", "")
        expect(shown).to_have_text(re.compile(r"^\s*" + r"\s*".join(map(re.escape, letters)) + r"\s*$"))


@pytest.mark.parametrize("seed", [1])
def test_a_random_walk(visitor, tmp_path, seed):
    with served(tmp_path) as site, fresh_servers(tmp_path / "data") as fresh:
        walk, taken = Walk(visitor(at=site).open("/?grid=case_RTS_GMLC&double=311-314"), tmp_path, seed), Counter()
        for _ in range(STEPS):
            step = walk.random.choice(walk.possible())
            print(step.__name__, "at", walk.page.url)
            step()
            walk.check(fresh)
            taken[step.__name__] += 1
        walk.page.close()
    assert len(taken) == 9, f"this seed leaves out a kind of step: {taken}"

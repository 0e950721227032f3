"""Someone at a browser."""

from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

from axe_playwright_python.sync_playwright import Axe

from support.files import read_csv

DESKTOP = {"viewport": {"width": 1440, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True, "device_scale_factor": 2}

_SCENES = "[...document.querySelectorAll('[data-scenes]')].reduce((n, map) => n + Number(map.dataset.scenes), 0)"

_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  for (const type of ["dragover", "drop"]) {
    const event = new DragEvent(type, { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector("main").dispatchEvent(event);
  }
}"""


class Visitor:
    """`complaints` gathers console errors and requests to anywhere but the app."""

    def __init__(self, browser, site, *, phone=False, **options):
        self.site, self.phone, self.complaints = site, phone, []
        self.context = browser.new_context(**{"reduced_motion": "reduce", **(PHONE if phone else DESKTOP), **options})
        self.context.set_default_timeout(30_000)
        self.page = page = self.context.new_page()
        page.on("console", lambda message: message.type == "error" and self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        local = (site, "data:", "blob:", "file:")
        page.on("request", lambda request: request.url.startswith(local) or self.complaints.append(request.url))

    def open(self, path="/", *, wait_for="[data-scenes]"):
        """By default, wait until a map is drawn."""
        self.page.goto(self.site + path)
        self.page.wait_for_selector(wait_for)
        return self

    @contextmanager
    def repaint(self):
        """Wait afterwards until a map has drawn the server's answer."""
        before = self.page.evaluate(_SCENES)
        yield
        self.page.wait_for_function(f"() => {_SCENES} > {before}")

    def point(self, link, t=0.5):
        at = self.page.evaluate("([id, t]) => window.cofail.linkPoint(id, t)", [link, t])
        assert at, f"{link} is not drawn"
        return at["x"], at["y"]

    def press_at(self, x, y):
        (self.page.touchscreen.tap if self.phone else self.page.mouse.click)(x, y)

    def click_link(self, link, t=0.5):
        self.page.locator(".map-panel:visible .map-surface").last.scroll_into_view_if_needed()
        with self.repaint():
            self.press_at(*self.point(link, t))

    def press(self, name, *, role="button"):
        """Click or tap what has this accessible name, and wait for the map."""
        self.click(self.page.get_by_role(role, name=name, exact=isinstance(name, str)))

    def go_to(self, title, *, wait_for="[data-scenes]"):
        """Follow the header's link to another page."""
        self.page.get_by_role("navigation").get_by_role("link", name=title).click()
        self.page.wait_for_selector(f'[data-page="{title}"] {wait_for}')

    def choose(self, files):
        """Open files through the Open panel. A dict maps names to texts."""
        if not self.page.locator("#open").is_visible():
            self.page.get_by_role("button", name="Open…").click()
        with self.page.expect_file_chooser() as chooser:
            self.page.get_by_text("Choose files").click()
        if isinstance(files, dict):
            files = [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()]
        chooser.value.set_files(files)

    def drop(self, files):
        self.page.evaluate(_DROP, files)

    def download(self, name, *, role="link"):
        """The path of the file that the link or button with this name gives."""
        with self.page.expect_download(timeout=180_000) as event:  # a job may have to make the file first
            self.page.get_by_role(role, name=name, exact=isinstance(name, str)).click()
        return event.value.path()

    def csv(self, name="CSV"):
        """The rows of the file that the link with this name gives."""
        return read_csv(self.download(name))

    def score(self, topic, outages):
        """The first number in a cell of Screen's scorecard, unless that is 0."""
        return self.page.locator(f'#scorecard [aria-label^="{topic}, {outages}:"]').first

    def chip(self, title):
        """A filter below the scorecard."""
        return self.page.get_by_role("group", name="Filters").get_by_role("button", name=title)

    def click(self, target):
        """Click or tap a locator, and wait for the map."""
        with self.repaint():
            target.tap() if self.phone else target.click()

    @contextmanager
    def held(self, pattern):
        """Keep the server from answering these requests until the block ends, as a slow network would."""
        waiting, is_open = [], False
        self.page.route(pattern, lambda route: route.continue_() if is_open else waiting.append(route))
        yield
        is_open = True
        for route in waiting:
            route.continue_()

    def labels(self, panel=-1):
        """What is written on a map, each with its `text`, its place, and its `link` or `node` by id."""
        return self.page.evaluate(
            """(panel) => {
              const { live, geometry } = Object.values(cofail.maps)[0];
              const named = (it) => ({ ...it, link: geometry.links[it.link], node: geometry.nodes[it.node] });
              return live.at(panel)[0].labels.map(named);
            }""",
            panel,
        )

    def worst_on_map(self):
        """The link with the highest loading that is written on the last map, and that loading."""
        written = [(label["link"], label["text"]) for label in self.labels() if label["text"].endswith("%")]
        return max(written, key=lambda item: float(item[1].removesuffix("%")))

    def sees(self, link):
        """Whether the whole link is on the last map."""
        box = self.page.locator(".map-panel:visible .map-surface").last.bounding_box()
        ends = [self.point(link, t) for t in (0, 1)]
        return all(0 <= x - box["x"] <= box["width"] and 0 <= y - box["y"] <= box["height"] for x, y in ends)

    def params(self, key):
        return parse_qs(urlsplit(self.page.evaluate("location.href")).query).get(key, [])

    @property
    def verdict(self):
        return self.page.locator("#verdict")

    def accessibility_faults(self):
        """What axe-core calls serious or critical."""
        found = Axe().run(self.page).response["violations"]
        return [
            (fault["id"], [node["target"] for node in fault["nodes"][:5]])
            for fault in found
            if fault["impact"] in ("serious", "critical")
        ]

"""Read HTML as a browser would."""

from html.parser import HTMLParser


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self._is_after_text = False
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.handle_endtag(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_endtag(self, tag):
        """A span does not part words."""
        if tag == "span" and self._is_after_text:
            self.text = self.text[:-1]
        self._is_after_text = False

    def handle_data(self, data):
        self.text += data + " "
        self._is_after_text = True

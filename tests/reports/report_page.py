"""A report as a browser reads it."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

_PICTURE = "data:image/svg+xml;base64,"


class Page(HTMLParser):
    """The tags, links, texts and tables of a report."""

    def __init__(self, html):
        super().__init__()
        self.tags = set()
        self.links = []
        self.texts = []
        self.tables = []
        self._in_cell = False
        self._columns = 0
        self._groups = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self._in_cell = tag in ("td", "th")
        self._columns = int(dict(attributes).get("colspan", 0))
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif self._in_cell:
            self.tables[-1][-1].append("")

    def handle_endtag(self, tag):
        if tag == "th" and self._columns:
            self._groups += [self.tables[-1][-1].pop()] * self._columns
        elif tag == "thead" and self._groups:
            # The two rows of titles become one, with titles such as "Bends: Slight".
            titles = zip(self._groups, self.tables[-1][-1])
            self.tables[-1] = [[f"{group}: {title}" if group else title for group, title in titles]]
            self._groups = []
        self._in_cell = False

    def handle_data(self, text):
        self.texts.append(text)
        if self._in_cell:
            self.tables[-1][-1][-1] += text

    @property
    def text(self):
        return " ".join(self.texts)

    @property
    def pictures(self):
        found = [link.removeprefix(_PICTURE) for link in self.links if link.startswith(_PICTURE)]
        return [ElementTree.fromstring(base64.b64decode(picture)) for picture in found]

    def table(self, *titles):
        """The rows, by title, of the first table that has these columns."""
        heads, *rows = next(table for table in self.tables if set(titles) <= set(table[0]))
        return [dict(zip(heads, row)) for row in rows]


def figure(cell):
    return float(cell.replace(",", ""))

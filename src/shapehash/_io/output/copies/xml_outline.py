"""Where the elements of a GPX or KML file lie, so that their text can be copied unchanged."""

import bisect
import codecs
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from ...._util.arrays import Bools
from ...files import File
from ...formats.text import open_text
from ...formats.xml import refuse_entity

DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'

_BLOCK = 2**20


@dataclass
class Span:
    """An element with the blanks that follow it, in bytes of UTF-8."""

    tag: str  # with its prefix
    attributes: dict[str, str]
    start: int
    end: int = -1

    @property
    def name(self) -> str:
        return self.tag.rpartition(":")[2]

    def namespaces(self) -> dict[str, str]:
        return {n: uri for n, uri in self.attributes.items() if n.partition(":")[0] == "xmlns"}

    def start_tag(self) -> bytes:
        return f"<{self.tag}{_spelled(self.attributes)}>\n".encode()


class Outline:
    """The root, its children, the records, and any elements whose names are in `marked`."""

    root: Span

    def __init__(self, file: File, marked: Iterable[str] = ()) -> None:
        self.children: list[Span] = []
        self.records: list[Span] = []
        self.marked: list[Span] = []
        self.nesting: dict[tuple[str, ...], None] = {}  # each path of names that occurs
        self._record_names, self._marked_names = file.origin.records, set(marked)
        self._open: list[Span] = []
        self._path: tuple[str, ...] = ()
        self._closed: Span | None = None
        self._encoding, self._copy = file.origin.encoding, file.scratch.folder() / "data"
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.DefaultHandler, self._expat.EntityDeclHandler = (
            self._other,
            refuse_entity(self._expat),
        )
        with open_text(file, self._encoding) as text, self._copy.open("wb") as copy:
            block = text.read(_BLOCK).lstrip("\ufeff \t\r\n")
            while block:
                copy.write(data := block.encode(errors="replace"))
                self._expat.Parse(data)
                block = text.read(4 * _BLOCK)
            self._expat.Parse(b"", True)
            self._size = copy.tell()
        self._settle(self._size)

    def dropped(self, chosen: Bools) -> list[Span]:
        return [span for span, kept in zip(self.records, chosen, strict=True) if not kept]

    def whole(self, without: list[Span]) -> Iterator[bytes]:
        """Yield the document in its own encoding."""
        text = codecs.iterdecode(self.text(Span("", {}, 0, self._size), without), "utf-8")
        return iter(codecs.iterencode(text, self._encoding))

    def moved(self, span: Span, root: Span, without: list[Span]) -> Iterator[bytes]:
        """Yield an element for a document with another root, whose prefixes may differ."""
        there, own = root.namespaces(), span.namespaces()
        needed = {
            n: u for n, u in self.root.namespaces().items() if there.get(n) != u and n not in own
        }
        blocks = self.text(span, without)
        if first := next(blocks, None):
            cut = 1 + len(span.tag.encode())
            yield first[:cut] + _spelled(needed).encode() + first[cut:]
            yield from blocks

    def text(self, span: Span, without: list[Span]) -> Iterator[bytes]:
        """Yield an element in UTF-8, but for some that lie in it. Those must be in order."""
        first, last = (
            bisect.bisect_left(without, at, key=lambda s: s.start) for at in (span.start, span.end)
        )
        edges = [
            span.start,
            *(at for s in without[first:last] for at in (s.start, s.end)),
            span.end,
        ]
        with self._copy.open("rb") as stream:
            for start, end in zip(edges[::2], edges[1::2], strict=True):
                stream.seek(start)
                yield from (stream.read(min(_BLOCK, end - at)) for at in range(start, end, _BLOCK))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        span = Span(tag, attributes, self._expat.CurrentByteIndex)
        self._settle(span.start)
        name = span.name
        if not self._open:
            self.root = span
        elif len(self._open) == 1:
            self.children.append(span)
        if name in self._record_names and not any(n in self._record_names for n in self._path):
            self.records.append(span)
        if name in self._marked_names:
            self.marked.append(span)
        self._open.append(span)
        self._path += (name,)
        self.nesting[self._path] = None

    def _end(self, tag: str) -> None:
        self._settle(self._expat.CurrentByteIndex)
        self._closed, self._path = self._open.pop(), self._path[:-1]

    def _other(self, text: str) -> None:
        if self._closed and not text.isspace():
            self._settle(self._expat.CurrentByteIndex)

    def _settle(self, place: int) -> None:
        """Expat says only where things start, so an element ends where the next thing starts."""
        if self._closed:
            self._closed.end, self._closed = place, None


def unread(outline: Outline, read: Mapping[str, str], words: Mapping[str, str]) -> list[str]:
    """Name the elements that are not among the children that are `read` of their parents.

    `words` has plain names for the usual ones.
    """
    lost = []
    for path in outline.nesting:
        for parent, name in itertools.pairwise(path):
            if name not in read.get(parent, "").split():
                lost.append(words.get(name, f"<{name:.40}> in <{parent:.40}>"))
                break
    return lost


def _spelled(attributes: Mapping[str, str]) -> str:
    return "".join(f" {name}={quoteattr(value)}" for name, value in attributes.items())

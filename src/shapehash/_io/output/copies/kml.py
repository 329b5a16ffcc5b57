"""KML with its styles and folders, and KMZ with its icons and other files too."""

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File, naming, unpacking_errors
from ..notes import left_out, named
from . import Copy, MismatchError
from .xml_outline import DECLARATION, Outline, Span, unread

_SHARED = ("Style", "StyleMap", "Schema")  # placemarks refer to these by id
_SHAPES = "Point LineString LinearRing Polygon MultiGeometry Track MultiTrack"
_READ = {
    **dict.fromkeys(["kml", "Document", "Folder"], "Document Folder Placemark"),
    "Placemark": f"name description ExtendedData {_SHAPES}",
    "ExtendedData": "Data SchemaData",
    "Data": "value",
    "SchemaData": "SimpleData",
    **dict.fromkeys(["MultiGeometry", "MultiTrack"], _SHAPES),
    **dict.fromkeys(["Point", "LineString", "LinearRing"], "coordinates"),
    "Polygon": "outerBoundaryIs innerBoundaryIs",
    **dict.fromkeys(["outerBoundaryIs", "innerBoundaryIs"], "LinearRing"),
    "Track": "coord",
}
_WORDS = {
    **dict.fromkeys(["Style", "StyleMap", "styleUrl"], "styles"),
    **dict.fromkeys(["when", "TimeStamp", "TimeSpan"], "times"),
}


def copier(files: Sequence[File], path: Path) -> Copy:
    outlines, zipped = [Outline(file, _SHARED) for file in files], path.suffix.lower() == ".kmz"
    # One archive is copied member by member, so that its links to its own files still work.
    archive = files[0].archive if zipped and len({f.archive for f in files}) == 1 else None
    if archive is None and len(files) > 1:
        _check_shared(outlines)

    def copy(chosen: Sequence[Bools]) -> list[str]:
        dropped = [outline.dropped(mask) for outline, mask in zip(outlines, chosen, strict=True)]
        each = [outline.whole(spans) for outline, spans in zip(outlines, dropped, strict=True)]
        document = each[0] if len(files) == 1 else _joined(outlines, dropped)
        with whole_or_nothing(path) as target:
            if archive:
                with naming(files[0].name):
                    _repack(
                        archive,
                        {f.member: text for f, text in zip(files, each, strict=True)},
                        target,
                    )
                return []
            if zipped:
                with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as packed:
                    _pack(packed, "doc.kml", document)
            else:
                target.writelines(document)
        return left_out(path, named("packed file", (n for f in files for n in _packed_with(f))))

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    outline = Outline(file)
    lost = ["folders"] * any("Folder" in path for path in outline.nesting)
    with_ids = [span for span in outline.records if "id" in span.attributes]
    if with_ids and (options.id or options.row_ids or len(with_ids) < len(outline.records)):
        lost.append("the ids of placemarks")
    return lost + unread(outline, _READ, _WORDS) + named("packed file", _packed_with(file))


def _packed_with(file: File) -> list[str]:
    """Name the icons, images and models in the archive that held this file."""
    if file.archive is None:
        return []
    with zipfile.ZipFile(file.archive) as archive:
        return [n for n in archive.namelist() if not n.lower().endswith((".kml", "/"))]


def _check_shared(outlines: list[Outline]) -> None:
    seen: dict[str, tuple[list[bytes], Outline]] = {}
    for outline in outlines:
        for span in (span for span in outline.marked if "id" in span.attributes):
            id_, words = span.attributes["id"], b"".join(outline.text(span, [])).split()
            first_words, first_outline = seen.setdefault(id_, (words, outline))
            if first_words != words and first_outline is not outline:
                raise MismatchError(
                    f"the files have different styles or schemas with the id {id_!r:.60}"
                )


def _joined(outlines: list[Outline], dropped: list[list[Span]]) -> Iterator[bytes]:
    """Put the documents of all the files into one."""
    root = Span(
        "kml", {"xmlns": "http://www.opengis.net/kml/2.2"} | outlines[0].root.namespaces(), 0
    )
    yield DECLARATION + root.start_tag() + b"<Document>\n"
    for outline, without in zip(outlines, dropped, strict=True):
        for span in outline.children if outline.root.name == "kml" else [outline.root]:
            yield from outline.moved(span, root, without)
    yield b"</Document>\n</kml>\n"


def _repack(source: Path, documents: dict[str, Iterator[bytes]], target: BinaryIO) -> None:
    with (
        zipfile.ZipFile(source) as archive,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as packed,
    ):
        for name in dict.fromkeys(archive.namelist()):
            _pack(packed, name, documents.get(name) or _unpacked(archive, name))


def _unpacked(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with unpacking_errors(), archive.open(name) as member:
        while block := member.read(2**20):
            yield block


def _pack(archive: zipfile.ZipFile, name: str, blocks: Iterable[bytes]) -> None:
    with archive.open(name, "w") as member:
        member.writelines(blocks)

"""GeoJSON, COCO, LabelMe, Esri JSON and other JSON records, each spelled as it was."""

import itertools
import json
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ...._core.properties import to_json
from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from ...formats.geometry import GEOMETRY_TYPES
from ...formats.json_stream import JsonStream, VerbatimStream
from ...formats.text import open_text
from ..features import crs_member
from ..notes import left_out, named
from . import Copy, MismatchError, is_unchanged, require_same

Members = dict[str, str]  # of a document, as JSON text

_LINE_BREAK = re.compile(r"[\r\n][ \t\r\n]*")  # JSON has none inside a string
_DERIVED = ("type", "crs", "bbox")  # members that say nothing more than the features and the CRS


def copier(files: Sequence[File], path: Path) -> Copy:
    origin, suffix = files[0].origin, path.suffix.lower()
    require_same("fields", files, (file.origin.fields for file in files))
    require_same("CRS", files, (file.origin.crs for file in files))
    if origin.format == "coco" and len(files) > 1:
        _check_annotation_ids(files)
    if origin.format == "labelme" and len(files) > 1:
        raise MismatchError("a LabelMe file describes only one image")
    each = [_members(file) for file in files]
    members, lost = _merged(files, each)

    def copy(chosen: Sequence[Bools]) -> list[str]:
        records: Iterable[str] = itertools.chain.from_iterable(map(_kept, files, chosen))
        as_lines, listed = suffix not in (".json", ".geojson"), origin.listed
        if origin.format == "geojson":
            if not is_unchanged(chosen):
                members.pop("bbox", None)
            if as_lines:
                lost.extend(name for name in members if name not in (*_DERIVED, "features"))
                records = _with_crs(records, origin.crs)
            elif not (origin.is_list and suffix == ".json"):
                records, listed = map(_as_feature, records), "features"
                members.update(_collection(members, origin.crs))
        if as_lines:
            start = "\x1e" * (suffix == ".geojsons")
            pieces: Iterable[str] = (f"{start}{_LINE_BREAK.sub('', r)}\n" for r in records)
        else:
            pieces = _document(members, listed, records) if listed else _list(records)
        with whole_or_nothing(path) as target:
            target.writelines(piece.encode() for piece in pieces)
            target.write(b"" if as_lines else b"\n")
        return left_out(path, named("top-level member", lost))

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    origin, axes = file.origin, set()
    types: dict[str, set[type]] = defaultdict(set)  # of each member of the records
    with open_text(file, origin.encoding) as text:
        stream = JsonStream(text, origin.listed)
        for record, _ in stream:
            for name, value in record.items() if isinstance(record, dict) else ():
                types[name].update(
                    [] if value is None else [float if type(value) is int else type(value)]
                )
            if origin.format == "geojson":
                axes.add(frozenset(_axes(record.get("geometry") or record)))
    top = [name for name in stream.members if name not in _DERIVED] if origin.listed else []
    lost = named("top-level member", [*top, *stream.later_members])
    if origin.format == "geojson":
        used = [*_DERIVED, "properties", "geometry", "geometries", "coordinates"]
        used += [] if options.id or options.row_ids else ["id"]
        lost += named("features' member", (name for name in types if name not in used))
        lost += ["M values"] * any(max(counts, default=0) > 3 for counts in axes)
        partly = any(2 in counts and max(counts) > 2 for counts in axes)
        lost += ["heights that only some points of a geometry have"] * partly
    elif origin.is_table:  # whose columns are those of the first record
        lost += named("member", (name for name in types if name not in origin.fields))
        odd = (
            n
            for n in types
            if n in origin.fields and (len(types[n]) > 1 or types[n] & {dict, list})
        )
        lost += named("mixed or nested types of the member", odd)
    return lost


def _axes(geometry: dict[str, Any]) -> Iterator[int]:
    """Yield how many numbers the positions of a geometry have."""
    lists: list[Any] = [geometry.get("coordinates")]
    while lists := [one for one in lists if isinstance(one, list) and one]:
        if not isinstance(lists[0][0], list):
            yield from map(len, lists)
            return
        lists = list(itertools.chain.from_iterable(lists))
    if geometry.get("type") == "GeometryCollection":
        yield from (count for member in geometry["geometries"] for count in _axes(member))


def _kept(file: File, chosen: Bools) -> Iterator[str]:
    with open_text(file, file.origin.encoding) as text:
        stream = VerbatimStream(text, file.origin.listed)
        yield from itertools.compress((record for record, _ in stream), chosen)


def _members(file: File) -> tuple[Members, list[str]]:
    """Return the first document's members, and the names of those of any later documents."""
    if file.origin.listed is None:
        return {}, []
    with open_text(file, file.origin.encoding) as text:
        stream = VerbatimStream(text, file.origin.listed)
        deque(stream, maxlen=0)
    return stream.spellings, stream.later_members


def _merged(
    files: Sequence[File], each: list[tuple[Members, list[str]]]
) -> tuple[Members, list[str]]:
    """Return the members for one document, and the names of those on which the files disagree."""
    merged, lost = {}, [name for _, later in each for name in later]
    for name in dict.fromkeys(name for members, _ in each for name in members):
        texts = [members[name] for members, _ in each if name in members]
        if len(set(texts)) == 1 or name in _DERIVED:
            merged[name] = texts[0]
            continue
        first, *others = values = list(map(json.loads, texts))
        if all(other == first for other in others):
            merged[name] = texts[0]
        elif files[0].origin.format == "coco" and name in ("images", "categories", "licenses"):
            merged[name] = to_json(_union(name, values))
        else:
            lost.append(name)
    return merged, lost


def _check_annotation_ids(files: Sequence[File]) -> None:
    owners: dict[str, File] = {}
    for file in files:
        with open_text(file, file.origin.encoding) as text:
            for id_ in (to_json(record["id"]) for record, _ in JsonStream(text) if "id" in record):
                if (owner := owners.setdefault(id_, file)) is not file:
                    raise MismatchError(
                        f"{owner.name} and {file.name} both have an annotation with the id "
                        f"{id_:.60}"
                    )


def _union(name: str, lists: list[Any]) -> list[Any]:
    """Join COCO's lists. Annotations refer to their entries by id, so an id must mean one thing."""
    by_id: dict[str, Any] = {}
    for entries in lists:
        for entry in entries if isinstance(entries, list) else [entries]:
            id_ = to_json(entry.get("id", entry) if isinstance(entry, dict) else entry)
            if by_id.setdefault(id_, entry) != entry:
                raise MismatchError(f"the files have different {name} with the id {id_:.60}")
    return list(by_id.values())


def _collection(members: Members, crs: str | None) -> Members:
    """Return the members that make a FeatureCollection, as far as they are missing."""
    needed = {"type": "FeatureCollection", **crs_member(crs), "features": []}
    return {name: to_json(value) for name, value in needed.items() if name not in members}


def _as_feature(record: str) -> str:
    if '"geometry"' in record or json.loads(record).get("type") not in GEOMETRY_TYPES:
        return record
    return f'{{"type":"Feature","properties":null,"geometry":{record}}}'


def _with_crs(records: Iterable[str], crs: str | None) -> Iterator[str]:
    """Without a collection around them, the features must name a CRS that is not the default."""
    member = to_json(crs_member(crs))[1:-1]
    for record in records:
        lacks = member and ('"crs"' not in record or "crs" not in json.loads(record))
        yield f"{record[:-1]},{member}}}" if lacks else record


def _document(members: Members, listed: str, records: Iterable[str]) -> Iterator[str]:
    for number, (name, text) in enumerate(members.items()):
        yield f"{',' if number else '{'}{to_json(name)}:"
        yield from _list(records) if name == listed else [text]
    yield "}"


def _list(records: Iterable[str]) -> Iterator[str]:
    yield "["
    yield from (f"{',' if number else ''}\n{record}" for number, record in enumerate(records))
    yield "\n]"

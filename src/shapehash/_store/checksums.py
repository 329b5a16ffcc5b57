"""The file's checksums, and how ids are stored. All of this is part of the format."""

from collections.abc import Iterable, Sequence
from typing import Any

from xxhash import xxh32_intdigest

Id = str | int


def id_to_sql(id_: Id) -> Id | bytes:
    """Encode an id beyond SQLite's 64-bit integers as a blob of its digits."""
    return id_ if isinstance(id_, str) or -(2**63) <= id_ < 2**63 else str(id_).encode()


def id_from_sql(value: Id | bytes) -> Id:
    if not isinstance(value, bytes):
        return value
    return int(value) if value.removeprefix(b"-").isdigit() else repr(value)


def id_checksum(id_: object, row: int) -> int:
    """Return 31 bits that cover the id, above the low 32 bits of its row."""
    return xxh32_intdigest(str(id_).encode(), type(id_) is not str) >> 1 << 32 | row & 0xFFFFFFFF


def item_checksum(data: bytes, cleaned: bytes | None) -> int:
    return xxh32_intdigest(data if cleaned is None else data + cleaned)


def item_is_sound(checksum: object, data: object, cleaned: object) -> bool:
    return (
        isinstance(data, bytes)
        and (cleaned is None or isinstance(cleaned, bytes))
        and type(checksum) is int
        and item_checksum(data, cleaned) == checksum & 0xFFFFFFFF
    )


def text_checksum(text: object) -> int:
    return 0 if text is None else xxh32_intdigest(str(text).encode()) >> 1


def key_checksum(name: object, owner: object, number: object) -> int:
    """Return what ties a block's checksum to its place."""
    return xxh32_intdigest(f"{name} {owner} {number}".encode())


def table_checksum(rows: Iterable[Sequence[Any]]) -> str:
    return str(xxh32_intdigest("\n".join(sorted(" ".join(map(str, row)) for row in rows)).encode()))

"""A program that writes one sheet of a workbook as JSON Lines, for `workbooks.py`.

It is a process of its own because calamine holds a sheet as a dense block, and ends the process if
two distant cells or a damaged size ask for too much memory. It imports nothing from shapehash.
"""

import datetime
import json
import sys
from contextlib import suppress
from typing import Any

_MOST_MEMORY = 2**32  # bytes


def spelled(cell: Any, decimal: str) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        is_whole = cell.is_integer() and abs(cell) < 1e21
        return str(int(cell)) if is_whole else repr(cell).replace(".", decimal)
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def export(source: str, target: str, layer: str | None, decimal: str) -> dict[str, list[str]]:
    """Write the rows if one sheet is meant. Returns the names of all, and of those meant."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open(source, "rb") as stream:  # so that the contents tell the format, and not the name
        book = CalamineWorkbook.from_filelike(stream)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if layer is None:
        meant = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if len(meant) > 1:
            meant = [name for name in meant if book.get_sheet_by_name(name).start] or meant[:1]
    else:
        meant = [layer] if layer in names else [n for n in names if n.lower() == layer.lower()]
    if len(meant) == 1:
        sheet = book.get_sheet_by_name(meant[0])
        with open(target, "w", encoding="ascii") as file:
            for row in sheet.iter_rows() if sheet.start else ():
                cells = [spelled(cell, decimal) for cell in row[len(row) - sheet.width :]]
                print(json.dumps(cells), file=file)
    return {"sheets": names, "meant": meant}


def main() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    print(json.dumps(export(*json.load(sys.stdin))))


if __name__ == "__main__":
    main()

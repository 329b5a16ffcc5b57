"""The column of ids in a table."""

from ..._core.properties import find_column
from ..chunks import ReadOptions, spells_integer
from ..formats.table import Table


def with_integer_ids(table: Table, options: ReadOptions) -> Table:
    """The table with its id column as integers, if it is text and all of them spell one."""
    name = find_column(table.names, *([options.id] if options.id else ["id", ""]))
    if name is None or not table.is_untyped(name) or options.row_ids:
        return table
    cells = (cell for chunk in table.chunks() for cell in chunk.table[name].to_pylist())
    table.integer_column = name if all(map(spells_integer, cells)) else None
    return table

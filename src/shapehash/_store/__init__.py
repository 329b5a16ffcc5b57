"""The index file: the only place with SQL. docs/format.md specifies it. Private."""

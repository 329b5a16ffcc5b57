"""From bytes to tables and features: a reader for each format."""

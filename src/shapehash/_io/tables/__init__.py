"""From tables and features to items of one kind."""

"""From files to items, and from results to files. Private."""

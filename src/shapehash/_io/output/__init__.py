"""From results and records to files, terminals and pages."""

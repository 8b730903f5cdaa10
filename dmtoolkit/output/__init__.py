"""Results for other programs and for readers: exported files, and the report."""

"""Results as files: tables, maps, the report, and saved fits."""

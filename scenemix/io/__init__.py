"""Files: scenes, labels, tables, models and maps."""

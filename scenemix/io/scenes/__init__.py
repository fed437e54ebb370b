"""Scene readers: one format or one step a file. `io.read_scene` puts them together."""

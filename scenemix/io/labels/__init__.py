"""Readers of polygons, points and label rasters."""

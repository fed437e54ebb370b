"""Spatial rules, one to a file."""

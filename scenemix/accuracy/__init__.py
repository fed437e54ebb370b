"""Accuracy, area and calibration statistics, on plain arrays."""

"""Plots, and pages for the browser, the notebook and the terminal."""

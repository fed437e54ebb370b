"""Covariance estimators, one to a file."""

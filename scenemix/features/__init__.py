"""Feature extraction, one method to a file."""

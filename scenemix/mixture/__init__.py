"""Ways to fit a Gaussian mixture to each class, one to a file."""

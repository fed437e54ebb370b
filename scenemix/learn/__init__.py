"""Recipes, and the chains of methods that they name."""

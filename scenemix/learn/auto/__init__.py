"""The default recipe, which makes every choice from the training labels and the scene."""

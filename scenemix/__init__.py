"""Land-cover maps with confidence per pixel, from a scene and a few labels."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scenemix.core.errors import InputError, RunError, ScenemixWarning
from scenemix.core.version import __version__

if TYPE_CHECKING:
    from scenemix import plot
    from scenemix.learn.classifier import MixtureClassifier
    from scenemix.workflow.areas import areas
    from scenemix.workflow.assess import assess
    from scenemix.workflow.classify import classify
    from scenemix.workflow.draw import draw
    from scenemix.workflow.match import match
    from scenemix.workflow.model import Model, load_model
    from scenemix.workflow.open_scene import open_scene
    from scenemix.workflow.refit import refit
    from scenemix.workflow.sample import sample
    from scenemix.workflow.suggest import suggest
    from scenemix.workflow.train import train
    from scenemix.workflow.write import write
    from scenemix.workflow.write_report import write_report

__all__ = [
    "InputError",
    "MixtureClassifier",
    "Model",
    "RunError",
    "ScenemixWarning",
    "__version__",
    "areas",
    "assess",
    "classify",
    "draw",
    "load_model",
    "match",
    "open_scene",
    "plot",
    "refit",
    "sample",
    "suggest",
    "train",
    "write",
    "write_report",
]

# A name is imported when first used, so that a run pays only for the libraries that it needs.
_HOMES = {"MixtureClassifier": "learn.classifier", "Model": "workflow.model", "load_model": "workflow.model"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'scenemix' has no attribute {name!r}")
    if name == "plot":
        return import_module("scenemix.plot")
    return getattr(import_module(f"scenemix.{_HOMES.get(name, f'workflow.{name}')}"), name)


def __dir__() -> list[str]:
    return __all__

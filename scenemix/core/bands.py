"""What is known of a band, apart from its pixels."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    """Wavelength and width are in nanometres. Pixels reach the methods as stored·scale + offset.

    `named` is false where the name is only a stand-in, such as a number or a file name, which says
    nothing about the same band in another scene.
    """

    name: str
    wavelength: float | None = None
    fwhm: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    named: bool = True

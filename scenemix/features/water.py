"""Bands that water vapour blinds (Hoffbeck and Landgrebe 1995, §2.4.2)."""

from collections.abc import Sequence

from scenemix.core.bands import Band

_ABSORBED_NM = ((1350, 1420), (1810, 1950))


def water_bands(bands: Sequence[Band]) -> list[int]:
    """Indices of the bands whose centre lies in an absorption. A band of unknown wavelength does not."""
    return [
        index
        for index, band in enumerate(bands)
        if band.wavelength is not None and any(low < band.wavelength < high for low, high in _ABSORBED_NM)
    ]

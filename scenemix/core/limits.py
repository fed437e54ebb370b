"""Sizes past which scenemix refuses at once, rather than run out of memory later."""

from scenemix.core.errors import InputError

LIMITS = {"bands": 4096, "classes": 4096, "components": 256}


def check_limit(what: str, count: int, where: str, way_out: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{where} has {count:,} {what}; the limit is {LIMITS[what]:,}. {way_out}")

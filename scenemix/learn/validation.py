"""Cross-validation by whole groups, for any recipe."""

from pydantic import Field

from scenemix.learn.table import Table


class ValidationTable(Table):
    folds: int = Field(
        0,
        ge=0,
        le=100,
        description="Cross-validate by whole polygons or blocks in this many folds; 0 is off.",
    )
    calibrate: bool = Field(
        False, description="Fit confidence to held-out polygons. The auto recipe always does."
    )

"""What the user may tell the `auto` recipe."""

from typing import Literal

from pydantic import Field

from scenemix.learn.table import Table


class AutoTable(Table):
    aim: Literal["overall", "balanced"] = Field(
        "overall",
        description="With priors = 'auto': 'overall' gets the most pixels right, and takes classes with more "
        "training pixels to be commoner; 'balanced' counts every class alike, however rare.",
    )

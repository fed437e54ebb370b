"""`scenemix assess`."""

from __future__ import annotations

import json
from typing import Any

import click

from scenemix.cli import options
from scenemix.cli.progress import showing_progress


@click.command("assess")
@click.argument("map_path", metavar="MAP")
@click.option(
    "--truth", required=True, metavar="FILE", help="Polygons, points, a table of points or a raster."
)
@options.together(options.field_and_layer, options.legend, options.aoi)
@click.option(
    "--stratified",
    is_flag=True,
    help="The truth is a random sample within each mapped class: estimate areas, with intervals.",
)
@click.option("--confidence", metavar="PATH", help="The map's confidence raster, to test its reliability.")
@options.as_json
@click.option("--csv", metavar="FILE", help="Write each class's figures and the confusion matrix.")
@options.overwrite
def command(map_path: str, truth: str, as_json: bool, csv: str | None, overwrite: bool, **given: Any) -> None:
    """Measure a map's accuracy against the truth.

    MAP is a map from scenemix, or any raster of classes. A sample from `scenemix draw` needs no --stratified.
    """
    from scenemix.io.tables import claim_csv, write_csv
    from scenemix.report.tables import assessment_text, class_rows
    from scenemix.workflow.assess import assess

    if csv:
        claim_csv(csv, overwrite, (map_path, truth, given["legend"], given["aoi"], given["confidence"]))
    with showing_progress():
        result = assess(map_path, truth, **given)
    if csv:
        write_csv(csv, class_rows(result))
    click.echo(json.dumps(result.to_dict()) if as_json else assessment_text(result))

"""Assessments and areas as plain rows, the first of them a header, and as text for a terminal."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from scenemix.accuracy.areas import BIAS_NOTE, Areas, Zones
from scenemix.accuracy.assessment import Assessment
from scenemix.accuracy.olofsson import AreaAdjusted, Estimate

Rows = list[list[Any]]

_MOST_IN_A_MATRIX = 24
_MOST_ZONES = 20


def class_rows(assessment: Assessment) -> Rows:
    """Each class's figures, its row of the confusion matrix, and any area-adjusted figures."""
    confusion, legend = assessment.confusion, assessment.legend
    columns: list[tuple[str, Any]] = [
        ("code", legend.codes),
        ("name", legend.names),
        ("support", confusion.support),
        ("mapped", confusion.mapped),
        ("producers_accuracy", confusion.producers_accuracy),
        ("users_accuracy", confusion.users_accuracy),
        ("f1", confusion.f1),
    ]
    if adjusted := assessment.adjusted:
        estimates = {
            "producers_accuracy": adjusted.producers_accuracy,
            "users_accuracy": adjusted.users_accuracy,
            "share": adjusted.share,
            "hectares": adjusted.area,
        }
        for title, estimate in estimates.items():
            if estimate is not None:
                columns += [
                    (f"adjusted_{title}", estimate.value),
                    (f"adjusted_{title}_margin", estimate.margin),
                ]
    columns += [(f"as {name}", counts) for name, counts in zip(legend.names, confusion.counts.T, strict=True)]
    return list(_rows(columns))


def confusion_rows(assessment: Assessment) -> Rows:
    """Rows are true classes, columns mapped ones."""
    names = assessment.legend.names
    return list(_rows([("truth", names), *zip(names, assessment.confusion.counts.T, strict=True)]))


def area_rows(areas: Areas) -> Rows:
    cover = areas.cover
    hectares = [None] * len(areas.names) if cover.hectares is None else cover.hectares.round(6)
    codes = [*areas.legend.codes, None, None]
    titles = ("code", "name", "pixels", "hectares", "share")
    return list(
        _rows(list(zip(titles, (codes, areas.names, cover.pixels, hectares, cover.share), strict=True)))
    )


def zone_rows(areas: Areas, zones: Zones) -> Iterator[list[Any]]:
    """Each zone's number and own fields, its majority class, and the area of every class in it."""
    unit, size = "pixels" if zones.cover.hectares is None else "hectares", zones.cover.size
    names, codes = (np.array([*own, None], object) for own in (areas.legend.names, areas.legend.codes))
    ours: list[tuple[str, Any]] = [
        ("majority", names[zones.majority]),
        ("majority_code", codes[zones.majority]),
        ("majority_share", zones.share),
        (unit, size.sum(axis=1).round(6)),
        *((f"{name} {unit}", own.round(6)) for name, own in zip(areas.names, size.T, strict=True)),
    ]
    taken = {"zone", *(title for title, _ in ours)}
    theirs = [(f"{t} (own)" if t.casefold() in taken else t, own) for t, own in zones.fields.items()]
    return _rows([("zone", range(1, len(zones) + 1)), *theirs, *ours])


def _rows(columns: Sequence[tuple[str, Any]]) -> Iterator[list[Any]]:
    """Plain Python values, with None for NaN."""
    yield [title for title, _ in columns]
    for row in zip(*(values for _, values in columns), strict=True):
        cells = (cell.item() if isinstance(cell, np.generic) else cell for cell in row)
        yield [cell if cell == cell else None for cell in cells]


def assessment_summary(assessment: Assessment) -> str:
    kappa = "–" if np.isnan(assessment.kappa) else f"{assessment.kappa:.3f}"
    return (
        f"Overall accuracy {assessment.overall_accuracy:.1%} on {assessment.pixels:,} pixels; "
        f"average accuracy {assessment.average_accuracy:.1%}, kappa {kappa}"
    )


def assessment_text(assessment: Assessment) -> str:
    header = ["Class", "Code", "True", "Mapped", "Producer's", "User's", "F1"]
    rows = [
        [name, code, f"{support:,}", f"{mapped:,}", *map(percent, figures[:3])]
        for code, name, support, mapped, *figures in class_rows(assessment)[1:]
    ]
    parts = [assessment_summary(assessment), table_text([header, *rows])]
    if len(assessment.legend) <= _MOST_IN_A_MATRIX:
        codes = assessment.legend.codes
        counts = [
            [name, code, *(f"{count:,}" if count else "·" for count in row)]
            for code, (name, *row) in zip(codes, confusion_rows(assessment)[1:], strict=True)
        ]
        parts.append(
            "Rows are the truth, columns the map.\n" + table_text([["Class", "Code", *codes], *counts])
        )
    if assessment.adjusted:
        parts.append(_adjusted_text(assessment.adjusted, assessment.legend.names))
    if curve := assessment.reliability:
        bins = [
            [f"{low:.0%} to {high:.0%}", f"{count:,}", percent(claimed), percent(right)]
            for low, high, count, claimed, right in zip(
                curve.edges, curve.edges[1:], curve.count, curve.confidence, curve.accuracy, strict=False
            )
            if count
        ]
        table = table_text([["Confidence", "Pixels", "Mean", "Correct"], *bins])
        parts.append(f"Expected calibration error {curve.error:.3f}\n{table}")
    return "\n\n".join(parts)


def interval(estimate: Estimate, index: Any, style: str = ".1%") -> str:
    value, margin = estimate.value[index], estimate.margin[index]
    return "–" if np.isnan(value) else f"{value:{style}} ± {margin:{style}}"


def adjusted_rows(adjusted: AreaAdjusted, names: Sequence[str]) -> Rows:
    total = adjusted.hectares
    style, unit = (".1%", "share") if total is None else (hectare_style(total), "ha")
    rows = [
        [
            name,
            f"{adjusted.mapped_share[index] * (total or 1):{style}}",
            interval(adjusted.area or adjusted.share, index, style),
            interval(adjusted.producers_accuracy, index),
            interval(adjusted.users_accuracy, index),
        ]
        for index, name in enumerate(names)
    ]
    return [["Class", f"Mapped {unit}", f"Estimated {unit}", "Producer's", "User's"], *rows]


def _adjusted_text(adjusted: AreaAdjusted, names: Sequence[str]) -> str:
    table = table_text(adjusted_rows(adjusted, names))
    overall = interval(adjusted.overall_accuracy, ())
    return f"Adjusted for area, with 95% intervals: overall accuracy {overall}\n{table}"


def areas_text(areas: Areas) -> str:
    known = areas.cover.hectares is not None
    style = hectare_style(areas.cover.size.sum()) if known else ",.0f"
    total = [None, "total", areas.cover.pixels.sum(), areas.cover.size.sum(), None]
    rows = [
        [
            name,
            "" if code is None else code,
            f"{pixels:,}",
            f"{size:{style}}" if known else "–",
            percent(share),
        ]
        for code, name, pixels, size, share in (*area_rows(areas)[1:], total)
    ]
    parts = [table_text([["Class", "Code", "Pixels", "Hectares", "Share"], *rows])]
    if areas.zones is not None:
        parts.append(_zones_text(areas, areas.zones))
    return "\n\n".join([*parts, textwrap.fill(BIAS_NOTE, 100)])


def _zones_text(areas: Areas, zones: Zones) -> str:
    header, *rows = islice(zone_rows(areas, zones), _MOST_ZONES + 1)
    at, own = len(zones.fields) + 1, min(len(zones.fields), 2) + 1
    style = ",.0f" if zones.cover.hectares is None else ",.2f"
    shown = [[*row[:own], row[at], percent(row[at + 2]), f"{row[at + 3]:{style}}"] for row in rows]
    table = table_text(
        [["Zone", *header[1:own], "Majority", "Share", header[at + 3].title()], *shown], own + 1
    )
    more = len(zones) - len(rows)
    return table + (f"\n… and {more:,} more zones; --csv or --json gives them all." if more else "")


def table_text(rows: Sequence[Sequence[Any]], text_columns: int = 1) -> str:
    """Aligned columns: the first `text_columns` to the left, the others to the right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def plain(cell: Any) -> Text:
        # Neither rich's markup nor a terminal's escape codes in a name may take effect.
        return Text("".join(c if c.isprintable() else " " for c in ("–" if cell is None else str(cell))))

    table = Table(box=None, pad_edge=False)
    for index, title in enumerate(rows[0]):
        table.add_column(plain(title), justify="left" if index < text_columns else "right", no_wrap=True)
    for row in rows[1:]:
        table.add_row(*map(plain, row))
    output = io.StringIO()
    Console(file=output, width=100_000, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:.1%}"


def hectare_style(total: float) -> str:
    return ",.0f" if total >= 1e5 else ",.1f" if total >= 1e3 else ",.2f" if total >= 10 else ".4f"

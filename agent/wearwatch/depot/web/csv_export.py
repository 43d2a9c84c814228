"""Tables as CSV downloads, in which people's text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence

from flask import Response


def csv_response(name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Response:
    text = io.StringIO()
    text.write("\ufeff")  # or Excel reads it in the local code page
    csv.writer(text).writerow(headings)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([_cell(value) for value in row] for row in rows)
    return Response(
        text.getvalue(), mimetype="text/csv", headers={"Content-Disposition": f"attachment; filename={name}"}
    )


def _cell(value: object) -> object:
    """Return a value as it goes into a CSV cell.

    A spreadsheet runs text that starts like a formula; where it splits at semicolons, also text after one.
    """
    if isinstance(value, str):
        return ";".join(map(_escape_formula, value.split(";")))
    return round(value, 3) if isinstance(value, float) else value


def _escape_formula(text: str) -> str:
    if text.lstrip(' "').startswith(("=", "+", "-", "@")):
        return "'" + text
    return text

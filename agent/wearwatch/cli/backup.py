"""`wearwatch backup`: a copy of the depot's store."""

import click

from wearwatch import formatting
from wearwatch.cli.depot import EXTRA, require_extra
from wearwatch.cli.output import json_option, print_json


@click.command("backup")
@click.option("--store", required=True, metavar="FILE_OR_URL", help="The depot's SQLite file, or postgresql:// URL.")
@click.option("--to", required=True, metavar="FILE_OR_URL", help="A new file, or an empty PostgreSQL database.")
@json_option
def command(store: str, to: str, as_json: bool) -> None:
    """Copy the depot's store while it runs, or move it between SQLite and PostgreSQL."""
    require_extra("depot", EXTRA)
    from wearwatch.depot.store.copying import copy_store

    rows = copy_store(store, to)
    if as_json:
        print_json({"rows": rows})
    else:
        vehicles, alerts = formatting.counted(rows["vehicles"], "vehicle"), formatting.counted(rows["alerts"], "alert")
        click.echo(f"Copied the whole store, with {vehicles} and {alerts}.")

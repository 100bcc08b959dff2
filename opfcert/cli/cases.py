"""`opfcert cases`."""

import click

from opfcert.cli.output import write_lines
from opfcert.errors import InputError


@click.command("cases", short_help="List the bundled PGLib names.")
@click.argument("text", default="")
def command(text: str) -> None:
    """List the bundled PGLib cases, one name a line; with TEXT, those whose name contains it."""
    from opfcert.casefile import pglib_names

    names = [name for name in pglib_names() if text.lower() in name.lower()]
    if not names:
        raise InputError(f"no PGLib name contains {text!r}")
    write_lines(names)

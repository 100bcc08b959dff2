"""`opfcert report`."""

import os
import sys

import click

from opfcert.cli.output import write
from opfcert.cli.parameters import PATH
from opfcert.errors import InputError
from opfcert.files import write_atomically

_MAX_BYTES = 200_000_000


@click.command("report", short_help="Make one self-contained HTML page from CSV or JSON results.")
@click.argument("paths", metavar="RESULTS...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", type=PATH, default="-", metavar="FILE", help="Write the page here.")
def command(paths: tuple[str, ...], output: str) -> None:
    """Make one self-contained HTML page from the CSV or JSON results of `opfcert run`.

    RESULTS is a file, or - for standard input. The page goes to standard output unless --output is given.
    """
    from opfcert.report.page import render
    from opfcert.report.reading import read_results

    results = []
    for path in paths:
        name = "standard input" if path == "-" else path
        if path != "-" and os.path.realpath(path) == os.path.realpath(output):
            raise InputError(f"cannot write {output}: it holds the results")
        results += read_results(_read(path), name)
    if not results:
        raise InputError(f"no results in {', '.join(paths) if len(paths) > 1 else name}")
    page = render(results).encode()
    if output == "-":
        write(page)
    else:
        write_atomically(output, page)


def _read(path: str) -> bytes:
    if path == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    try:
        if path == "-":
            data = sys.stdin.buffer.read(_MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path}: over {_MAX_BYTES // 10**6} MB, which is more than a page can show")
    return data

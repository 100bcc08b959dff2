"""`opfcert verify`."""

import click

from opfcert.cli import exits
from opfcert.cli.output import write_fields, write_json
from opfcert.cli.parameters import PATH, complete_case, table_or_json
from opfcert.errors import InputError
from opfcert.report.text import bound_text, cost_text, gap_text

_FIELDS = ("valid", "lower_bound", "upper_bound", "gap_percent", "message")


@click.command("verify", short_help="Check a certificate against a case, with no solver.")
@click.argument("certificate", metavar="CERT", type=PATH)
@click.argument("case", shell_complete=complete_case)
@table_or_json()
@click.pass_context
def command(context: click.Context, certificate: str, case: str, format: str) -> None:
    """Check a certificate from `opfcert run --certificate` against a case, with no solver.

    Exits 0 if the certificate holds, 1 if it does not, and 2 if a file cannot be read.
    """
    from opfcert.casefile import load_case
    from opfcert.proof.archive import read_certificate
    from opfcert.proof.verify import verify

    try:
        verification = verify(read_certificate(certificate), load_case(case).network)
    except InputError as error:
        if format == "json":
            write_json({**dict.fromkeys(_FIELDS), "valid": False, "message": str(error)})
        raise
    if format == "json":
        write_json({field: getattr(verification, field) for field in _FIELDS})
    else:
        fields = {
            "certificate": "holds" if verification.valid else "does not hold",
            "upper bound": cost_text(verification.upper_bound),
            "lower bound": bound_text(verification.lower_bound),
            "gap": gap_text(verification.gap_percent),
        }
        write_fields(fields | ({"message": verification.message} if verification.message else {}))
    context.exit(exits.SUCCESS if verification.valid else exits.NOT_PROVED)

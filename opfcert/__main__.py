"""`python -m opfcert` is the `opfcert` command."""

from opfcert.cli import main

if __name__ == "__main__":
    main(prog_name="opfcert")

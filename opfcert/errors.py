"""The failures that opfcert reports as a message, never as a traceback."""


class InputError(ValueError):
    """Bad input or usage. The text names the file, the place and the cause."""


class InternalError(RuntimeError):
    """opfcert contradicted itself, so no result is reported."""

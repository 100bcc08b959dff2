"""Exit codes, and the one place where an exception becomes a message."""

import os
import sys
from collections.abc import Collection
from typing import Any

import click

from opfcert.batch.job import explain
from opfcert.cli.output import log
from opfcert.errors import InputError

SUCCESS, NOT_PROVED, BAD_INPUT, INFEASIBLE, INTERNAL = range(5)
INTERRUPTED, BROKEN_PIPE, TERMINATED = 130, 141, 143  # as a shell reports those signals

BY_VERDICT = {
    "certified": SUCCESS,
    "open": NOT_PROVED,
    "no_solution": NOT_PROVED,
    "infeasible": INFEASIBLE,
    "error": BAD_INPUT,
}


def gravest(codes: Collection[int]) -> int:
    """The exit code of several cases."""
    return next((code for code in (INTERNAL, BAD_INPUT, INFEASIBLE, NOT_PROVED) if code in codes), SUCCESS)


class GuardedGroup(click.Group):
    """A group whose commands never end in a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # as registered, the main job first

    def invoke(self, ctx: click.Context) -> Any:
        if sys.stdout is None:  # closed by the caller, who wants only files and the exit code
            sys.stdout = open(os.devnull, "w")  # noqa: SIM115
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except BrokenPipeError:
            # Python flushes once more as it exits, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(BROKEN_PIPE)
        except KeyboardInterrupt:
            log("interrupted")
            ctx.exit(INTERRUPTED)
        except Exception as error:
            log(f"error: {explain(error)}")
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else INTERNAL)

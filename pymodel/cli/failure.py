"""How the command ends when the user can act on the cause."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from typer.core import TyperGroup

from pymodel.errors import InputError, ModelError


class Commands(TyperGroup):
    """Under mpiexec every rank finds a mistake in the command line, and only the first reports it."""

    def make_context(self, *arguments: Any, **keywords: Any) -> Any:
        with _usage_from_first_rank():
            return super().make_context(*arguments, **keywords)

    def invoke(self, ctx: Any) -> Any:
        with _usage_from_first_rank():
            return super().invoke(ctx)


@contextmanager
def _usage_from_first_rank() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # The class of a usage error is click's in some versions of typer, and a private one in others.
        if getattr(error, "exit_code", None) == InputError.exit_status:
            from pymodel.simulation import parallel

            if not parallel.is_first():
                parallel.leave(InputError.exit_status)
        raise


def report(error: BaseException) -> None:
    """Print the message alone, with no traceback."""
    sys.stdout.flush()
    print(f"pymodel: {error}", file=sys.stderr, flush=True)


@contextmanager
def ending_all_ranks() -> Iterator[None]:
    """Start MPI if a launcher started us. A failure on any rank then ends all, with one message."""
    from pymodel.simulation import Stopped, parallel

    try:
        parallel.world()
        try:
            yield
        except MemoryError:
            raise InputError("out of memory: use a smaller grid, or more machines") from None
    except (ModelError, Stopped) as error:
        if parallel.should_report():
            report(error)
        parallel.leave(error.exit_status)

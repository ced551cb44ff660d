"""The command: arguments only. Each command imports what it needs, when it runs."""

import gc
import os
import sys

from ..display.console import complain, tolerate_any_console
from ..support.errors import Error
from . import laws, solvers, solving, studies  # noqa: F401  (they add their commands to the app)
from .arguments import app


def main() -> None:
    tolerate_any_console()
    # The commands keep most of what they make, so frequent collections would only take time.
    gc.set_threshold(100_000)
    try:
        app(prog_name="colebrook-gen")
    except Error as error:
        complain(str(error))
        sys.exit(2)
    except BrokenPipeError:
        # The reader has had enough; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        complain(f"{error.filename or 'colebrook-gen'}: {error.strerror}")
        sys.exit(2)

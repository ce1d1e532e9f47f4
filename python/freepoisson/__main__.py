"""The `freepoisson` command, for those who installed it with pip."""

import os
import subprocess
import sys

from ._node import command
from .errors import FreePoissonError


def main() -> None:
    try:
        arguments = command() + sys.argv[1:]
    except FreePoissonError as error:
        sys.exit(f"freepoisson: error: {error}")
    if os.name == "posix":
        os.execvp(arguments[0], arguments)
    sys.exit(subprocess.call(arguments))


if __name__ == "__main__":
    main()

"""The iqcmpc command, which hands over to the binary."""

import os
import signal
import subprocess
import sys

from ._process import BINARY


def main() -> None:
    command = [str(BINARY), *sys.argv[1:]]
    if sys.platform == "win32":
        # Windows cannot replace a process. The binary gets Ctrl-C from the console, and decides the exit code.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(BINARY, command)


if __name__ == "__main__":
    main()

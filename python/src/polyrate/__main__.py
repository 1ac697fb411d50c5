"""The `polyrate` command. It is the Rust program, in a process that Python has started."""

import os
import signal
import sys

from . import _native

STANDARD_STREAMS = 3


def _restore_signals() -> None:
    """Undoes what Python does to signals when it starts. Both it and Rust ignore SIGPIPE."""
    # If the shell has said to ignore Ctrl-C, Python has left it so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)


def _fill_closed_streams() -> None:
    """As a Rust program does, so that no file that is opened later becomes a standard stream."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) < STANDARD_STREAMS:
        pass
    os.close(descriptor)


def main() -> int:
    """Runs the command line of this process, and gives the exit status."""
    _restore_signals()
    _fill_closed_streams()
    return _native.run_command(["polyrate", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())

"""The `mcsgen` command as a process of its own; also `python -m mcsgen`."""

import gc

from mcsgen.cli import main


def run() -> None:
    """Run the command line, and exit."""
    # Imports make many objects that last. Searching them for garbage, as they load and again at
    # exit, would take a third of a small fit.
    gc.set_threshold(100_000)
    try:
        main(prog_name="mcsgen")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()

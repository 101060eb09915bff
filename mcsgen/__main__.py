"""`python -m mcsgen` is the `mcsgen` command."""

from mcsgen.cli import main

if __name__ == "__main__":
    main(prog_name="mcsgen")

"""What the commands of `mcsgen.cli` do."""

"""Train a generator. Overrides follow Hydra's syntax; see docs/training.md."""

from mcsgen.training.__main__ import main

if __name__ == "__main__":
    main()

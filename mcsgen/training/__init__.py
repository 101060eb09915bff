"""Training generators with Lightning: `train(cfg)` in `run` is the entry."""

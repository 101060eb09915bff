"""The stated model: noise and roughness that vary along x, estimated together."""

"""All that turns a solved fit into limits."""

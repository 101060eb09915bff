"""Neural generators: networks, the loaded Generator, exports and the zoo."""

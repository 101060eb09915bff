"""From rows and options to a fitted curve."""

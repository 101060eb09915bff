"""Shorthands for declaring flags."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def choice(name: str, choices: str, text: str) -> Decorator:
    """A flag that takes one of some words."""
    return click.option(name, type=click.Choice(choices.split(), case_sensitive=False), help=text)


def together(*options: Decorator) -> Decorator:
    """Several flags as one decorator."""

    def apply(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return apply

"""Shorthands for declaring flags."""

import shlex
from collections.abc import Callable
from copy import copy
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


class Command(click.Command):
    """Refuses two values for a flag that takes one, where click would keep the last."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        single = [p for p in self.params if isinstance(p, click.Option) and not p.multiple]
        counting = click.Command(self.name, params=[*map(copy, self.params)])
        for option in counting.params:
            option.multiple = isinstance(option, click.Option)
        given = {} if ctx.resilient_parsing else counting.make_parser(ctx).parse_args([*args])[0]
        for option in single:
            if isinstance(values := given.get(option.name), list) and len(set(values)) > 1:
                flag = " or ".join(option.opts + option.secondary_opts)
                raise click.UsageError(f"{flag} is given twice, and takes one value. Keep one.")
        ctx.meta["command"] = shlex.join(["mcsgen", str(self.name), *args])
        return super().parse_args(ctx, args)

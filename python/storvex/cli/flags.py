"""The library's messages name Python's arguments. On the command line they should name flags."""

import re
from typing import Any

import click

# What the library calls the things that a command gives it under another name.
_SUBJECTS = {"history": "The file", "prices": "The file", "forecast": "--forecast-column"}


class FlagCommand(click.Command):
    """A command whose errors name its flags."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ValueError as error:
            raise ValueError(with_flags(str(error))) from None


def with_flags(message: str) -> str:
    """A message of the library with this command's flags in place of Python's arguments."""
    options = click.get_current_context().command.params
    flags = {one.name: one.opts[0] for one in options if isinstance(one, click.Option)}

    def replace(word: re.Match[str]) -> str:
        name, before = word[1], message[: word.start()].lower()
        if not before and name in _SUBJECTS:
            return _SUBJECTS[name]
        # A plain word such as "power" names an argument only in some places.
        named = "_" in name or word[2] or not before or before.endswith("give ")
        return flags[name] + " " * bool(word[2]) if named and name in flags else word[0]

    return re.sub(r"""(?<![\w/\\'"-])([a-z_]+)(?![\w/\\'"-]|\.\w)(=)?""", replace, message)

"""The command line. Each command has a module, which imports pandas only when the command runs."""

import click

from storvex.cli.inspect import inspect
from storvex.cli.mistakes import Commands


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="storvex")
def main() -> None:
    """Certified policies for running and trading a battery under uncertain prices."""


main.add_command(inspect)

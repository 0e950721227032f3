"""The `cofail` command. Each module of `commands` is a subcommand, imported only when it runs."""

import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

import cofail
from cofail.frontend.words import printable
from cofail_app.cli import commands
from cofail_app.cli.console import keep_stdout_for_python, spell_out_missing_characters


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        spell_out_missing_characters()
        if "--json" in sys.argv:
            keep_stdout_for_python()
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except cofail.CofailError as error:
            raise _BadInput(printable(str(error))) from None


@click.group(cls=_Commands, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(cofail.__version__, prog_name="cofail")
@click.pass_context
def main(ctx: click.Context) -> None:
    """See what happens when several links of a flow network fail together.

    GRID is a name from `cofail cases`, or a path. With no command, the web app opens.
    """
    if ctx.invoked_subcommand is None:
        ctx.invoke(import_module(f"{commands.__name__}.serve").command)

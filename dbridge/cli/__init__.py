"""The `dbridge` command. A subcommand's module is imported only when it is run."""

from __future__ import annotations

import gc
import importlib
from difflib import get_close_matches
from typing import Any

import click

from dbridge.cli import supervisor
from dbridge.cli.failures import reported
from dbridge.cli.options import protect_leading_minus

_OBJECTS_PER_COLLECTION = 100_000

COMMANDS = {
    "derive": ("derive", "Find the equations of an integral."),
    "check": ("check", "Derive with every available back end, and compare."),
    "verify": ("verify", "Check a saved result again, with no CAS."),
    "eval": ("evaluate", "Evaluate the integral to many digits."),
    "plot": ("plot", "Plot the integral along one variable."),
    "batch": ("batch", "Derive many problems."),
    "doctor": ("doctor", "Show what is installed, and how to get the rest."),
}


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Only the console script comes this way: the process is ours, so it may be forked."""
        supervisor.own_process()
        # Importing SymPy makes many objects and no garbage; frequent collections only slow it.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        return self.main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(
            f"{__name__}.{COMMANDS[cmd_name][0]}"
        ).command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        command = self.get_command(ctx, name)
        if command is not None:
            return name, command, protect_leading_minus(command.get_params(ctx), args[1:])
        if ctx.resilient_parsing:
            return None, None, args[1:]
        close = get_close_matches(name, COMMANDS, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else "To find equations, put 'derive' first."
        raise click.UsageError(f"No such command {name!r}. {hint}", ctx)

    def invoke(self, ctx: click.Context) -> Any:
        with reported():
            return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="dbridge", prog_name="dbridge")
def main() -> None:
    """Differential equations and recurrences for integrals with parameters.

    \b
    dbridge derive "exp(-t - x*t^3)" --over t=0..oo --assume "x > 0"

    \b
    Exit status: 0 done, 1 a check failed, 2 wrong usage or input, 3 refused on
    mathematical grounds, 4 a back end failed or time or memory ran out.
    """

"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import atexit
import gc
import os
from pathlib import Path

import click

from solvnest.cli import estimates, files, proxies, reconciling, stages, states, stores
from solvnest.cli.stages import STAGE_COMMANDS
from solvnest.cli.unattended import ending_cleanly
from solvnest.pipeline.registry import ENTRIES

# The headings of `--help`, each with its commands, and with the subjects whose stages it lists.
TASKS = {
    "Start": ("init", "inspect", "check"),
    "Close": ("close", "report", "export"),
    "Curves and scenarios": ("market",),
    "Best estimate and standard formula": ("valuation", "solvency"),
    "Sensitivities, and between closes": ("sensitivities", "estimate", "ratio"),
    "Explain and reconcile": ("trace", "diff", "reconcile"),
    "Loss distribution and proxies": ("losses", "recurrent", "fit", "predict"),
    "Years ahead and asset allocation": ("orsa", "allocation"),
    "Look after runs": ("status", "verify", "history", "restore", "prune", "freeze"),
}
UNCUT = 1000  # letters of a command's first sentence


class Commands(click.Group):
    """The group of all commands."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Their names in the order of a close, not of the alphabet."""
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the commands by task, each with the whole of its first sentence."""
        subjects = {entry.name: entry.subject for entry in ENTRIES}
        left, width = dict(self.commands), max(map(len, self.commands))
        for heading, members in [*TASKS.items(), ("Other", tuple(self.commands))]:
            names = (
                name for each in members for name in [*left] if each in (name, subjects.get(name))
            )
            rows = [(name.ljust(width), left.pop(name).get_short_help_str(UNCUT)) for name in names]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> object:
        """Run a command, so that errors and signals end in a message and an exit code."""
        with ending_cleanly():
            return super().invoke(ctx)


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="solvnest")
def main() -> None:
    """An open Solvency II engine for life insurers. Start with `solvnest init DIR`."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Dask supplies the parallelism
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # nor is there any point in looking for some on the way out


@main.command()
@click.argument("directory", type=click.Path(path_type=Path))
@click.option(
    "--example",
    type=click.Choice(["savings", "pension", "mixed", "company"]),
    default="savings",
    show_default=True,
)
@click.option(
    "--policies",
    type=click.IntRange(1, 50_000_000),
    help="Generate this many policies: of the company example, or else of a fund of 50 products.",
)
def init(directory: Path, example: str, policies: int | None) -> None:
    """Write a commented close.toml and its input files."""
    from solvnest.examples import write_example

    config = write_example(directory, example, policies)
    click.echo(f"Wrote {config} and its inputs. Next: solvnest close {config}")


for command in (
    files.inspect,
    stages.check,
    *map(stages.stage_command, STAGE_COMMANDS),
    stages.trace,
    stores.status,
    stores.verify,
    states.history,
    states.restore,
    states.prune,
    states.freeze,
    reconciling.reconcile,
    stores.diff,
    estimates.estimate,
    stores.export,
    proxies.fit,
    proxies.predict,
):
    main.add_command(command)

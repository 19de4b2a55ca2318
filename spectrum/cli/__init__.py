"""The `spectrum` command. Commands import the model when they run, so that `--help` is quick."""

import signal
import sys
import warnings

import click

from spectrum._version import __version__
from spectrum.cli.calibrate import calibrate
from spectrum.cli.compare import compare
from spectrum.cli.export import export
from spectrum.cli.forcing import forcing
from spectrum.cli.individual import individual
from spectrum.cli.isimip import isimip
from spectrum.cli.plot import plot
from spectrum.cli.run import run
from spectrum.cli.steady import steady
from spectrum.cli.yields import yields
from spectrum.errors import InputError, SimulationError, SpectrumWarning

INTERRUPTED = 130


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="spectrum")
def commands() -> None:
    """What a warmer ocean with less oxygen does to fish, size class by size class."""


commands.add_command(run)
commands.add_command(steady)
commands.add_command(calibrate)
commands.add_command(yields)
commands.add_command(plot)
commands.add_command(compare)
commands.add_command(export)
commands.add_command(forcing)
commands.add_command(individual)
commands.add_command(isimip)


def main() -> None:
    """Run the command line. A user's mistake ends in one line and a non-zero exit."""
    # Leave by an exception on `kill` too, so that half-written files are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", SpectrumWarning)
    try:
        commands.main(prog_name="spectrum", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.ClickException as error:
        _fail(error.format_message(), 2)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", INTERRUPTED)
    except InputError as error:
        _fail(str(error), 2)
    except SimulationError as error:
        _fail(str(error), 1)
    except RuntimeError as error:
        if not str(error).startswith("NetCDF:"):  # netCDF4 has no exception of its own.
            raise
        _fail(f"a netCDF file is damaged ({error})", 2)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except MemoryError:
        _fail("out of memory; save fewer output.variables, or use a longer output.interval", 1)


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    click.echo(f"warning: {message}", err=True)


def _fail(message: str, status: int) -> None:
    click.echo("error: " + " ".join(message.splitlines()), err=True)
    sys.exit(status)

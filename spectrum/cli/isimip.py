"""`spectrum isimip`."""

from pathlib import Path
from typing import Any

import click

from spectrum.errors import InputError, suggestion

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("result", type=_PATH, metavar="RESULT.nc")
@click.option("-o", "--output", required=True, type=_PATH, metavar="DIR", help="Where files go.")
@click.option("--round", required=True, type=click.Choice(["3a", "3b"]))
@click.option("--climate-forcing", required=True, help="Such as gfdl-esm4 or gfdl-mom6-cobalt2.")
@click.option("--climate-scenario", required=True, help="Such as ssp585, historical or obsclim.")
@click.option("--soc-scenario", help="With fishing, such as histsoc. [default: nat]")
@click.option("--sens-scenario", help="60arcmin for 3a at 1 degree. [default: default]")
@click.option("--bias-adjustment", help="For 3b. [default: nobasd]")
@click.option("--model", help="The model's name in the files. [default: adaptive-spectrum]")
@click.option("--region", help="An ocean region, such as hawaii. [default: global]")
@click.option("--at", metavar="LAT,LON", help="Where the region is, if the run does not say.")
@click.option("--demersal", multiple=True, metavar="SPECIES", help="[default: habitat is bottom]")
@click.option(
    "--industrial", multiple=True, metavar="GEAR", help="Write these gears' catch, or all, as tic."
)
@click.option("--member", help="The member to write, of an ensemble.")
@click.option("--institution", required=True)
@click.option("--contact", required=True, metavar="'NAME <EMAIL>'")
def isimip(result: Path, output: Path, member: str | None, **naming: Any) -> None:
    """Write a result as FishMIP's ISIMIP files.

    The run needs --set output.isimip=true.
    """
    from spectrum.output.files import open_result
    from spectrum.output.isimip.writer import write_isimip

    opened = open_result(result)
    if member is not None:
        if "member" not in opened.dims:
            raise InputError(f"--member: {result} is no ensemble")
        if member not in (members := opened["member"].values.tolist()):
            raise InputError(f"{result} has no member '{member}'; {suggestion(member, members)}")
        opened = opened.sel(member=member)
    naming = {key: value for key, value in naming.items() if value != ()}
    for path in write_isimip(opened, output, **naming):
        click.echo(path)

"""Writing site files, and looking at what a run did."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]

GRID = """
[grids.inlet]
lat = 48.1
lon = -122.7
x_bearing = 90
x = [0, 2000, 200]
y = [-500, 1500, 2000]
z = [-60, 0, 2]
"""


def mooring(name, files, lat=48.0, lon=-122.0, extra=""):
    return (
        f'\n[deployments.{name}]\nkind = "mooring"\nfiles = "{files}"\n'
        f"lat = {lat}\nlon = {lon}\n{extra}\n"
    )


def vessel(name, files, extra=""):
    return f'\n[deployments.{name}]\nkind = "vessel"\nfiles = "{files}"\ngrid = "inlet"\n{extra}\n'


def write_site(folder, *tables, top=""):
    path = folder / "site.toml"
    path.write_text(f'name = "test"\n{top}\n' + "".join(tables))
    return path


def snapshot(folder):
    """Every file, and when it was last written."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return {path: path.stat().st_mtime_ns for path in paths}


def copy_folder(source, target):
    """With its files' times, into a folder that may exist. `cp` takes a third of Python's time."""
    subprocess.run(["cp", "-Rp", f"{source}/.", target], check=True)
    return Path(target)


def command(*arguments, program=("tideatlas",), **options):
    return subprocess.run(
        [*program, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )

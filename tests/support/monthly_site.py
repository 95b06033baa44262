"""A simulated gauge with a file for each month. Its atlas is small, so it can run many times."""

import numpy as np

import tideatlas
from support.sites import mooring, write_site

MONTHS = [f"2021-{month:02}" for month in range(1, 13)]


def levels(start, days=28, amplitude=1.0):
    time = np.datetime64(f"{start}T00:00") + 60 * np.arange(24 * days)
    hours = (time - np.datetime64("2021-01-01T00:00")).astype(float) / 60
    rows = zip(time, amplitude * np.cos(2 * np.pi * hours / 12.4206012), strict=True)
    return "time (UTC),water level (m)\n" + "".join(f"{when},{h:.3f}\n" for when, h in rows)


def gauge(name="bay", files="raw/**/*.csv", **options):
    return mooring(name, files, **options).replace('"mooring"', '"gauge"')


def write_monthly_site(folder):
    (folder / "raw").mkdir()
    for month in MONTHS:
        (folder / "raw" / f"{month}.csv").write_text(levels(f"{month}-01"))
    return write_site(folder, gauge())


def remove_months(site, months):
    for month in months:
        (site.parent / "raw" / f"{month}.csv").unlink()


def served(site):
    """The version that readers get, which is read whole, and the number of its samples."""
    atlas = tideatlas.open_atlas(site.parent / "store").load()
    return atlas.attrs["version"], sum(
        int(each["tides/samples"]) for each in atlas["gauges"].children.values()
    )


def flip_a_bit(path, at=-1):
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)

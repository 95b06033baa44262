"""`tideatlas demo`."""

from pathlib import Path

from tideatlas.atlas.open import open_atlas
from tideatlas.atlas.plots import cross_section
from tideatlas.atlas.rank import rank
from tideatlas.cli.console import notes, out
from tideatlas.cli.rank import print_places
from tideatlas.cli.run import run_site
from tideatlas.simulate.score import score_m2
from tideatlas.simulate.site import GRID, write_site


def run_demo(folder: Path, days: int) -> None:
    notes.print(f"Simulating {days} days of Admiralty Inlet into {folder}")
    run_site(str(write_site(folder, days)))

    atlas = open_atlas(folder / "store")
    tides = atlas[f"grids/{GRID}/tides"].to_dataset().sel(constituent=["M2"]).load()
    picture = folder / "m2-section.png"
    title = f"M2 across Admiralty Inlet, from {days} days of simulated ferry crossings"
    cross_section(tides.isel(y=0), "M2", title).savefig(picture)

    score = score_m2(tides)
    out.print(
        f"\nM2 error against the known (simulated) flow, in {score.cells:,} well-sampled cells:"
    )
    out.print(
        f"  amplitude: median {score.median_amplitude:.2%}, worst {score.worst_amplitude:.2%}"
    )
    out.print(f"  phase: median {score.median_phase:.2f}°, worst {score.worst_phase:.2f}°")
    out.print(f"Cross-section: {picture}\n")
    print_places(rank(atlas, top=3))

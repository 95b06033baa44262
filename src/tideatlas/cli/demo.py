"""`tideatlas demo`."""

import shlex
import shutil
import sys
from pathlib import Path

from tideatlas.atlas.figures import plot
from tideatlas.atlas.open import open_atlas
from tideatlas.atlas.rank import rank
from tideatlas.cli.console import notes, out
from tideatlas.cli.planning import print_next_places
from tideatlas.cli.rank import print_places
from tideatlas.cli.run import run_site
from tideatlas.simulate import river
from tideatlas.simulate.headland import Headland, write_headland
from tideatlas.simulate.river_site import SURVEY, write_river
from tideatlas.simulate.score import score_m2, score_map, score_wake
from tideatlas.simulate.site import GRID, write_site

_DEEPEST, _SPACING = 70, 500  # m


def run_demo(folder: Path, days: int) -> None:
    notes.print(f"Simulating {days} days of Admiralty Inlet into {folder}")
    run_site(str(write_site(folder, days)))

    atlas = open_atlas(folder / "store")
    tides = atlas[f"grids/{GRID}/tides"].to_dataset().sel(constituent=["M2"]).load()
    picture = folder / "m2-section.png"
    plot(atlas, "section", source=f"grids/{GRID}", constituent="M2").savefig(picture)

    score = score_m2(tides)
    out.print(
        f"\nM2 error against the known (simulated) flow, in {score.cells:,} well-sampled cells:"
    )
    out.print(
        f"  amplitude: median {score.median_amplitude:.2%}, worst {score.worst_amplitude:.2%}"
    )
    out.print(f"  phase: median {score.median_phase:.2f}°, worst {score.worst_phase:.2f}°")
    out.print(f"Cross-section: {picture}\n")
    out.print(f"In at most {_DEEPEST} m of water, and {_SPACING} m apart:")
    print_places(rank(atlas, top=3, max_water_depth=_DEEPEST, spacing=_SPACING))
    # After `make demo`, the command is in .venv and not on the PATH.
    program = "tideatlas" if shutil.which("tideatlas") else sys.argv[0]
    out.print(f"\nFor its web page: {shlex.join([program, 'view', str(folder / 'store')])}")


def run_headland_demo(folder: Path, days: int) -> None:
    notes.print(f"Simulating {days} days of a ferry past a headland into {folder}")
    run_site(str(write_headland(folder, Headland(days))))

    atlas, picture = open_atlas(folder / "store"), folder / "map.png"
    plot(atlas, "map", depth=19).savefig(picture)
    out.print("\nThe map's power density against the known (simulated) flow:")
    for score in score_map(atlas.children["maps"].children["headland"], (100, 300, 600)):
        out.print(
            f"  within {score.reach:.0f} m of the route: {score.error:.1%} RMS in "
            f"{score.cells:,} cells, and {score.held:.0%} of the intervals hold it"
        )
    out.print(f"Map: {picture}\n")
    print_places(rank(atlas, top=3, spacing=_SPACING))
    print_next_places(str(folder / "store"), None)


def run_river_demo(folder: Path) -> None:
    notes.print(f"Simulating drifts past a turbine in the Kvichak River into {folder}")
    run_site(str(write_river(folder)))

    atlas = open_atlas(folder / "store")
    picture = folder / "wake.png"
    plot(atlas, "wake", condition="operating").savefig(picture)

    survey = atlas.children["surveys"].children[SURVEY].sel(condition="operating").load()
    score = score_wake(survey, river.CONDITIONS["operating"])
    out.print("\nThe operating turbine against the known (simulated) flow:")
    out.print(
        f"  deficit, as a share of the inflow: worst error {score.worst_profile:.1%} in any "
        f"10 m of the wake, and {score.cell_rms:.1%} RMS in its cells"
    )
    out.print(
        f"  dissipation loss: {score.loss / 1000:.1f} kW, against {score.true_loss / 1000:.1f} kW"
    )
    out.print(f"Plan and section: {picture}")

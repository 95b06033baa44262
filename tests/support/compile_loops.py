"""Run a small site, so that Numba compiles its loops before several test processes want them."""

import tempfile
from pathlib import Path

from support.small_site import write_small_site
from tideatlas.tasks.pipeline import update_site
from tideatlas.tasks.running.runners import InlineRunner

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        update_site(InlineRunner(), str(write_small_site(Path(folder))))

"""Install conda-forge's SeaweedFS, the tests' S3 server, into this Python's virtual environment."""

import asyncio
import sys
from pathlib import Path

import rattler

PACKAGE = "seaweedfs==4.18"


async def install(prefix: Path) -> None:
    machine = rattler.VirtualPackage.detect()
    records = await rattler.solve(["conda-forge"], [PACKAGE], virtual_packages=machine)
    await rattler.install(records, prefix, show_progress=False)


if __name__ == "__main__":
    prefix, link = Path(sys.prefix, "seaweedfs"), Path(sys.prefix, "bin", "weed")
    print(f"Installing {PACKAGE} from conda-forge")
    try:
        asyncio.run(install(prefix))
    except Exception as error:  # rattler's errors have no class in common
        sys.exit(f"That failed: {error}\nThe S3 tests need `weed`. Install SeaweedFS on the PATH.")
    link.unlink(missing_ok=True)
    link.symlink_to(prefix / "bin" / "weed")

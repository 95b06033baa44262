"""Install one of conda-forge's programs that tests and checks use, beside this Python."""

import asyncio
import os
import sys
from pathlib import Path

import rattler

# By its command: the tests' S3 server, and the linter of the page's JavaScript.
PACKAGES = {"weed": "seaweedfs==4.18", "biome": "biome==2.4.10"}


async def install(package: str, prefix: Path) -> None:
    machine = rattler.VirtualPackage.detect()
    records = await rattler.solve(["conda-forge"], [package], virtual_packages=machine)
    await rattler.install(records, prefix, show_progress=False)


if __name__ == "__main__":
    package = PACKAGES[command := sys.argv[1]]
    prefix, link = Path(sys.prefix, package.partition("=")[0]), Path(sys.prefix, "bin", command)
    print(f"Installing {package} from conda-forge", flush=True)
    try:
        asyncio.run(install(package, prefix))
    except Exception as error:  # rattler's errors have no class in common
        sys.exit(f"That failed: {error}\nInstall `{command}` yourself, and link it from {link}.")
    link.unlink(missing_ok=True)
    link.symlink_to(prefix / "bin" / command)
    os._exit(0)  # rattler's threads may crash a Python that is shutting down

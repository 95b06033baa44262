"""The package as it is installed, away from the checkout. Its dependencies are the tests' own."""

import os
import shutil
import sys

import pytest

from support.sites import ROOT, command, mooring, write_site


def succeed(*arguments, **options):
    result = command(*arguments, program=(), **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def modules(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*.py")}


@pytest.mark.parametrize("route", ["wheel", pytest.param("git", marks=pytest.mark.exhaustive)])
def test_an_installed_package_is_whole_and_runs(route, tmp_path, prefect_api):
    source, target = tmp_path / "source", tmp_path / "installed"
    for name in ("src", "flows", "tasks", "tests"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("*.egg-info"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    if route == "wheel":
        succeed(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        author = ["-c", "user.name=tests", "-c", "user.email=tests@localhost"]
        for step in (["init"], ["add", "."], [*author, "commit", "--message", "Test"]):
            succeed("git", *step, cwd=source)
        package = f"git+file://{source}"
    succeed(*pip, "install", *offline, "--target", target, package)

    expected = {f"tideatlas/{name}" for name in modules(ROOT / "src" / "tideatlas")}
    expected |= {
        f"tideatlas/{top}/{name}" for top in ("flows", "tasks") for name in modules(ROOT / top)
    }
    assert modules(target) == expected
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = succeed(sys.executable, "-c", "import tideatlas; print(tideatlas.__file__)", **away)
    assert where.startswith(str(target))
    # Both routes have just been shown to give the same modules, so one of them runs a site.
    (tmp_path / "a.csv").write_text("time (UTC),u (m/s),v (m/s)\n2021-01-01 00:00,1,0\n")
    site = write_site(tmp_path, mooring("m", "a.csv"))
    arguments, expected = (
        (["run", site], "Published") if route == "wheel" else (["--help"], "Usage")
    )
    assert expected in succeed(target / "bin" / "tideatlas", *arguments, **away)

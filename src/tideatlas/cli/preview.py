"""`tideatlas run --dry-run`."""

from tideatlas.cli.console import detail, out
from tideatlas.cli.stores import site_named
from tideatlas.cli.versions import print_file_changes
from tideatlas.errors import StoreError
from tideatlas.store.filesystems import reaching
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.preview import preview_run


def print_preview(site: str, deployment: str | None, full: bool, force: bool) -> bool:
    """Returns whether anything is already known to need an operator."""
    site_named(site)
    site_file = check_site(site, deployment, create=False)
    with reaching(site_file.store.location, StoreError):
        preview = preview_run(site_file, deployment, full, force)
    print_file_changes({name: changes for name, changes in preview.files.items() if changes})
    for name, files in preview.set_aside.items():
        for file, reason in files.items():
            out.print(f"{name} would set aside {file}: {reason}", style="red")
    for notice in preview.notices:
        out.print(notice, style="yellow")
    if preview.steps:
        out.print("A run would", style="bold")
    for step, size in preview.steps.items():
        detail(f"{step}: {size}" if size else step)
    out.print(preview.verdict, style="bold")
    return bool(preview.notices or preview.held or any(preview.set_aside.values()))

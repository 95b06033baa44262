"""The arguments of the commands that run a site as a service and look after its store."""

from typing import Annotated

import typer

from tideatlas.cli.arguments import NEEDS_ATTENTION, AsJson, Scheduler, StoreOrSite

_Sites = Annotated[
    list[str], typer.Argument(metavar="SITE.toml...", help="Each site's file or URL.")
]


def add_commands(app: typer.Typer) -> None:
    for command in (serve, deploy, status, versions, diff, rollback, verify, gc):
        app.command(rich_help_panel="As a service")(command)


def serve(
    sites: _Sites,
    scheduler: Scheduler = None,
    limit: Annotated[
        int | None, typer.Option(min=1, help="Runs at once. Default: two for each site.")
    ] = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="For its own server, if PREFECT_API_URL is unset.")
    ] = 4200,
) -> None:
    """Run sites each night and on demand, until stopped."""
    from tideatlas.cli.serve import serve_sites

    serve_sites(sites, scheduler, limit, port)


def deploy(
    sites: _Sites,
    pool: Annotated[str, typer.Option(metavar="NAME", help="A Prefect work pool.")],
    scheduler: Scheduler = None,
    job_variable: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="For the pool; text or JSON.")
    ] = None,
) -> None:
    """Have a work pool run sites each night and on demand."""
    from tideatlas.cli.serve import deploy_sites

    deploy_sites(sites, pool, scheduler, job_variable or [])


def status(
    store: StoreOrSite,
    as_json: AsJson = False,
    prometheus: Annotated[
        bool, typer.Option("--prometheus", help="Print metrics in Prometheus's text format.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 3 if anything needs an operator.")
    ] = False,
) -> None:
    """Say how a site is doing, and what waits for the next run."""
    from tideatlas.cli.status import print_status

    if as_json and prometheus:
        raise typer.BadParameter("give --json or --prometheus, not both")
    if print_status(store, as_json, prometheus).problems and check:
        raise typer.Exit(NEEDS_ATTENTION)


def versions(store: StoreOrSite, as_json: AsJson = False) -> None:
    """List an atlas's versions, newest first."""
    from tideatlas.cli.versions import print_versions

    print_versions(store, as_json)


def diff(
    store: StoreOrSite,
    old: Annotated[
        str | None,
        typer.Argument(metavar="[OLD]", help="Default: the published one before NEW."),
    ] = None,
    new: Annotated[str | None, typer.Argument(metavar="[NEW]", help="Default: the newest.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how two versions differ in files, settings, code, coverage and values."""
    from tideatlas.cli.versions import print_difference

    print_difference(store, old, new, as_json)


def rollback(
    store: StoreOrSite,
    version: Annotated[
        str | None, typer.Argument(metavar="[VERSION]", help="Default: the one before the latest.")
    ] = None,
    pin: Annotated[
        bool, typer.Option("--pin", help="Hold every later version back, until `run --force`.")
    ] = False,
) -> None:
    """Make another version the latest."""
    from tideatlas.cli.versions import roll_store_back

    roll_store_back(store, version, pin)


def verify(
    store: StoreOrSite,
    version: Annotated[
        str | None, typer.Option(metavar="V", help="Only this one, or `latest`. Default: all.")
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Mend the store from what remains. No data is removed.")
    ] = False,
) -> None:
    """Check versions and stored work against their checksums."""
    from tideatlas.cli.upkeep import verify_store

    verify_store(store, version, repair)


def gc(
    store: StoreOrSite,
    keep: Annotated[
        int | None,
        typer.Option(min=1, help="Published versions to keep. Default: versions.keep, or all."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Remove old versions, and work that no run will use again."""
    from tideatlas.cli.upkeep import collect_garbage

    collect_garbage(store, keep, dry_run)

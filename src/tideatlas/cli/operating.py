"""The arguments of the commands that run a site as a service and look after its store."""

from typing import Annotated

import typer

from tideatlas.cli.arguments import NEEDS_ATTENTION, AsJson, Scheduler, StoreOrSite

_Sites = Annotated[
    list[str],
    typer.Argument(metavar="SITE.toml...", help="The path or URL of each site's site.toml."),
]


def add_commands(app: typer.Typer) -> None:
    for command in (serve, deploy, status, versions, diff, rollback, verify, gc):
        app.command(rich_help_panel="As a service")(command)


def serve(
    sites: _Sites,
    scheduler: Scheduler = None,
    limit: Annotated[
        int | None,
        typer.Option(
            min=1, help="The most runs to have going at once. Default: two for each site."
        ),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            min=1,
            max=65535,
            help="The port of the Prefect server that it starts if PREFECT_API_URL is not set.",
        ),
    ] = 4200,
) -> None:
    """Run sites on their schedules and on demand, until stopped.

    Each site.toml sets its schedule. The default is 02:00 UTC every night.

    Example: tideatlas serve site.toml other/site.toml
    """
    from tideatlas.cli.serve import serve_sites

    serve_sites(sites, scheduler, limit, port)


def deploy(
    sites: _Sites,
    pool: Annotated[
        str, typer.Option(metavar="NAME", help="The Prefect work pool that will do the runs.")
    ],
    scheduler: Scheduler = None,
    job_variable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="A job variable of the pool, such as image=tideatlas:1. VALUE is text or "
            "JSON. Repeat the option to give several.",
        ),
    ] = None,
) -> None:
    """Have a Prefect work pool run sites on their schedules and on demand.

    It registers the sites with the Prefect server, and then exits.

    Example: tideatlas deploy site.toml --pool tideatlas
    """
    from tideatlas.cli.serve import deploy_sites

    deploy_sites(sites, pool, scheduler, job_variable or [])


def status(
    store: StoreOrSite,
    as_json: AsJson = False,
    prometheus: Annotated[
        bool, typer.Option("--prometheus", help="Print metrics in Prometheus's text format.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with code 3 if anything needs attention.")
    ] = False,
) -> None:
    """Show a site's latest version, its last run and any problems.

    Given a site.toml, it also counts the files that wait for the next run.
    """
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
        typer.Argument(
            metavar="[OLD]",
            help="The version to compare from. Default: the published one before NEW.",
        ),
    ] = None,
    new: Annotated[
        str | None,
        typer.Argument(
            metavar="[NEW]",
            help="The version to compare to. Default: the newest, even if it is held back.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how two versions differ in files, settings, code, coverage and values.

    `tideatlas versions` lists the names of the versions.
    """
    from tideatlas.cli.versions import print_difference

    print_difference(store, old, new, as_json)


def rollback(
    store: StoreOrSite,
    version: Annotated[
        str | None,
        typer.Argument(
            metavar="[VERSION]",
            help="The version to go back to. Default: the one before the latest.",
        ),
    ] = None,
    pin: Annotated[
        bool, typer.Option("--pin", help="Also hold back every new version, until `run --force`.")
    ] = False,
) -> None:
    """Give readers an earlier version of the atlas, by making it the latest.

    Later versions are withdrawn, but stay in the store. Without --pin, runs
    publish again once a raw file or a setting changes.
    """
    from tideatlas.cli.versions import roll_store_back

    roll_store_back(store, version, pin)


def verify(
    store: StoreOrSite,
    version: Annotated[
        str | None,
        typer.Option(
            metavar="V", help="Check only this version, which may be `latest`. Default: all."
        ),
    ] = None,
    repair: Annotated[
        bool,
        typer.Option(
            "--repair",
            help="Mend what can be mended, and have the next run remake the rest. No data "
            "are removed.",
        ),
    ] = False,
) -> None:
    """Check a store's versions and stored work for damage.

    It compares them with their checksums, and exits with code 1 if it finds
    damage and --repair is not given.
    """
    from tideatlas.cli.upkeep import verify_store

    verify_store(store, version, repair)


def gc(
    store: StoreOrSite,
    keep: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="How many published versions to keep. Default: versions.keep if STORE is a "
            "site.toml that sets it, or else all.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be removed, and remove nothing.")
    ] = False,
) -> None:
    """Free space by removing old versions, and work that no run will use again."""
    from tideatlas.cli.upkeep import collect_garbage

    collect_garbage(store, keep, dry_run)

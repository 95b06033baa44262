import pytest

from support.sites import mooring, write_site
from tideatlas.errors import SiteError
from tideatlas.site.load import load_site


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[schedule]\ncron = "nightly"', "schedule.cron: .* such as"),
        ('[schedule]\ncron = "0 25 * * *"', "bad hour"),
        ('[schedule]\ncron = "0 0 2 * * *"', "number of fields"),
        ('[schedule]\ncron = "0 2 30 2 *"', "bad day"),
        ('[schedule]\ntimezone = "Europe/Pariss"', 'Did you mean "Europe/Paris"'),
        ('[schedule]\ntimezone = "-08:00"', "not the name of a time zone"),
        ('[notify]\nblock = "https://127.0.0.1/hook"', 'as "type/name"'),
        ("[versions]\nkeep = 0", "at least 1"),
        ("[versions]\nmax_coverage_loss = 40", "at most 1"),
        ('[cluster]\nclas = "a.B"', 'Did you mean "class"'),
        ('[cluster]\nclass = "KubeCluster"', "cluster.class: give it with its module"),
        ('[cluster]\nclass = "a.B"\nscheduler = "tcp://127.0.0.1:1"', "Remove scheduler"),
        ("[cluster]\noptions.n = 1", "Add class"),
        ('[cluster]\ntls_cert = "a.pem"', "needs both"),
    ],
)
def test_a_mistake_in_how_a_site_is_run(tmp_path, table, message):
    with pytest.raises(SiteError, match=message):
        load_site(write_site(tmp_path, mooring("m", "a.csv"), table))


def test_how_a_site_is_run_reaches_no_key_or_manifest(tmp_path):
    plain = load_site(write_site(tmp_path, mooring("m", "a.csv"))).site
    tables = '[schedule]\ncron = "0 5 * * *"\n[cluster]\nworkers = 2\n[versions]\nkeep = 3'
    deployment = mooring("m", "a.csv", extra="quiet_after_days = 2")
    served = load_site(
        write_site(tmp_path, deployment, tables, top='credentials = "secret/a"')
    ).site
    assert served != plain
    assert served.model_dump() == plain.model_dump()

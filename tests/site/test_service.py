import random

import pytest

from support.sites import mooring, write_site
from tideatlas.errors import SiteError
from tideatlas.site.load import load_site
from tideatlas.site.schedules import fault_of


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[schedule]\ncron = "nightly"', "schedule.cron: .* such as"),
        ('[schedule]\ncron = "0 25 * * *"', "bad hour"),
        ('[schedule]\ncron = "0 0 2 * * *"', "number of fields"),
        ('[schedule]\ncron = "0 2 30 2 *"', "bad day"),
        ('[schedule]\ncron = "0 2 LW * *"', "bad day"),
        ('[schedule]\ncron = "@reboot"', "unknown name"),
        ("[schedule]\ntime_limit_hours = 0", "above 0"),
        ('[notify]\nheartbeat = "hush"', "give a URL that starts with https"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested over 32 deep"),
        ("[cluster]\noptions" + ".a" * 3000 + " = 1", "nested over 32 deep"),
        ("water_depth = " + "9" * 5000, "too large for TOML's 64 bits"),
        ("water_depth = 0x" + "f" * 5000, "too large for TOML's 64 bits"),
        ("clock_drift = { set = 0001-01-01, checked = 2020-01-01, seconds_fast = 1 }", "1679 to"),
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
    ids=lambda text: text[:40],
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


@pytest.mark.slow
def test_a_schedule_passes_just_if_prefect_would_run_it():
    from prefect.server.schemas.schedules import CronSchedule

    def runs_in_prefect(cron):
        try:
            return bool(next(CronSchedule(cron=cron, timezone="UTC")._get_dates_generator()))
        except ValueError:
            return False

    words = "0 2 7 13 24 31 60 L LW 15W L5 5L 1#2 ? */5 */0 1-5 5-1 SAT-SUN WED FRI-MON MAR 1,2 R H"
    crons = ["@daily", "@hourly", "@reboot", "0 2 30 2 *", "0 2 * * SAT-SUN"]
    chance, choices = random.Random(0), words.split() + ["*"] * 40
    crons += [" ".join(chance.choices(choices, k=5)) for _ in range(300)]
    assert [cron for cron in crons if (fault_of(cron) is None) != runs_in_prefect(cron)] == []
    assert 50 < sum(fault_of(cron) is None for cron in crons) < 250

import pytest

from support.pins import unpack_released_site


@pytest.fixture(scope="session")
def inline(run, tmp_path_factory):
    """The folder of the site of every kind, run from nothing by today's code."""
    site = unpack_released_site(tmp_path_factory.mktemp("inline"), with_store=False)
    run(site)
    return site.parent

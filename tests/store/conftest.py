import pytest

from tideatlas.store.root import Store


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    in_folder = request.param == "folder"
    store = Store.at(tmp_path / "store" if in_folder else request.getfixturevalue("bucket") + "/s")
    store.prepare()
    return store

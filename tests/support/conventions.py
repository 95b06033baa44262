"""Other people's checkers of netCDF and STAC, which must manage without the network."""

import json
import socket
from contextlib import contextmanager
from unittest import mock


@contextmanager
def offline():
    """A checker may swallow the refusal, so an attempt fails the test too."""
    refuse = mock.Mock(side_effect=OSError("the network is out of bounds"))
    with (
        mock.patch.object(socket.socket, "connect", refuse),
        mock.patch.object(socket, "getaddrinfo", refuse),
    ):
        yield
    refuse.assert_not_called()


def findings(path, convention="cf:1.11"):
    """The IOOS checker's errors and warnings. It reads only the variables of the root group."""
    from compliance_checker.acdd import ACDD1_3Check
    from compliance_checker.cf.cf import CF1_11Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf:1.11": CF1_11Check, "acdd:1.3": ACDD1_3Check}
    with offline(), suite.load_dataset(str(path)) as dataset:
        assert dataset.variables
        results, crashes = suite.run_all(dataset, [convention], skip_checks=[])[convention]
    assert not crashes
    failed = [each for each in results if each.value[0] != each.value[1]]
    return [[text for r in failed if r.weight == level for text in _texts(r)] for level in (3, 2)]


def _texts(result):
    return [*result.msgs, *(text for child in result.children or [] for text in _texts(child))]


def valid_catalogue(folder):
    """The catalogue in a folder, once each of its documents has passed its schemas."""
    import pystac
    from pystac.validation import validate_dict

    with offline():
        # The files themselves, since pystac mends what it reads.
        for pattern in ("catalog.json", "collection.json", "*/item.json"):
            for path in folder.glob(pattern):
                document = json.loads(path.read_text())
                passed = validate_dict(document)
                assert len(passed) == 1 + len(document.get("stac_extensions", []))
        catalogue = pystac.Catalog.from_file(folder / "catalog.json")
        catalogue.fully_resolve()
    return catalogue

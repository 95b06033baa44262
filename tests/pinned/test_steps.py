"""A step's key digests all that its job is given, and a job can read nothing else."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from tideatlas.errors import StoreError
from tideatlas.schema.families import Family
from tideatlas.schema.reports import Outcome
from tideatlas.site.model import Site
from tideatlas.store.bundles import bundle, unbundle
from tideatlas.store.root import Store
from tideatlas.store.segments import write_segment
from tideatlas.tasks.steps import Recipe

RECIPE = Recipe("products", {"test": 1})
TIDES = Site.model_fields["tides"].default


def job(store, given):
    return Outcome(None, {})


def key(given, recipe=RECIPE):
    return recipe.step(job, given=given).key


@dataclass
class Policy:
    size: int
    reuse: bool = field(compare=False)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (1, "1"),
        (np.zeros(2), np.zeros((2, 1))),
        (np.zeros(2), np.array([0, 1e-300])),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        (range(4), range(5)),
        (Policy(1, True), Policy(2, True)),
        (TIDES, TIDES.model_copy(update={"constituents": ["M2"]})),
    ],
)
def test_inputs_that_differ_give_other_keys(one, other):
    assert key(one) == key(one) != key(other)


def test_a_version_is_part_of_the_key_and_a_field_that_is_not_compared_is_not():
    assert key(1) != key(1, Recipe("products", {"test": 2}))
    assert key(Policy(1, True)) == key(Policy(1, False))


@pytest.mark.parametrize("given", [object(), {1, 2}, np.array([None]), [print]])
def test_an_input_that_cannot_be_digested_is_refused(given):
    with pytest.raises(TypeError, match="cannot digest"):
        key(given)


def test_a_setting_that_is_left_out_of_the_key_cannot_be_read():
    changed = TIDES.model_copy(update={"constituents": ["M2"]}).without("constituents")
    assert key(changed) == key(TIDES.without("constituents"))
    with pytest.raises(AttributeError):
        _ = changed.constituents


def test_a_bundle_comes_back_from_the_store_as_it_went_in(tmp_path):
    arrays = [np.arange(6.0).reshape(2, 3), np.array([True]), np.zeros((0, 2)), np.array(7.0)]
    document = {"names": ["M2"], "lat": 48.5, "none": None, "arrays": arrays}
    store = Store.at(tmp_path)
    segment = write_segment(store, "fits", "key", bundle(document), {}, {})
    restored = unbundle(segment.dataset(store))
    for ours, theirs in zip(restored.pop("arrays"), document.pop("arrays"), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)
    assert restored == document


def test_a_family_of_a_later_release_is_an_error_and_not_taken_for_measured():
    assert Family.of("/models/fvcom/tides") is Family.MODELS
    with pytest.raises(StoreError, match="Upgrade tideatlas"):
        Family.of("forecasts/fused")

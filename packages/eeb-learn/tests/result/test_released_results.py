"""Results that the release b6d008a wrote, one by each method."""

import json
from pathlib import Path

import pytest

from eeb_learn import InputError, Result

FOLDER = Path(__file__).with_name("released")


def assert_within(old, new, place):
    if isinstance(old, dict):
        for key, value in old.items():
            assert_within(value, new[key], f"{place}.{key}")
    elif isinstance(old, list):
        for number, (item, other) in enumerate(zip(old, new, strict=True)):
            assert_within(item, other, f"{place}[{number}]")
    else:
        assert old == new, place


@pytest.mark.parametrize("method", ["pseudolikelihood", "simulation", "windows", "eeb"])
def test_a_released_result_opens_whole(method, tmp_path):
    result = Result.load(path := FOLDER / f"{method}.json")
    result.save(again := tmp_path / "again.json")
    assert_within(json.loads(path.read_text()), json.loads(again.read_text()), method)
    assert f"method {method}" in result.summary(full=True)
    with pytest.raises(InputError, match="fitted again"):
        result.predict("entropy")

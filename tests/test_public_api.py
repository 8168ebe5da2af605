import inspect

import pytest
from public_api import PACKAGES, SNAPSHOT, describe, public_modules


def test_public_names_and_signatures_are_the_recorded_ones():
    recorded, current = set(SNAPSHOT.read_text("utf-8").splitlines()), set(describe())
    changes = [f"- {line}" for line in sorted(recorded - current)]
    changes += [f"+ {line}" for line in sorted(current - recorded)]
    assert not changes, (
        "The public API has changed. A name, once released, is kept. "
        "Record a deliberate addition with `./run nox -s record_api`.\n" + "\n".join(changes)
    )


@pytest.mark.parametrize("package", PACKAGES)
def test_public_functions_and_classes_are_documented(package):
    def is_documented(value):
        # A dataclass with no docstring is given its signature as one.
        return value.__doc__ and not value.__doc__.startswith(f"{value.__name__}(")

    undocumented = [
        f"{module.__name__}.{name}"
        for module in public_modules(package)
        for name in module.__all__
        if inspect.isclass(value := getattr(module, name)) or inspect.isfunction(value)
        if not is_documented(value)
    ]
    assert undocumented == []

"""Describe every public name and signature. Run as a script, it rewrites public_api.txt.

Annotations are left out, since their text changes with the versions of Python and NumPy.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

SNAPSHOT = Path(__file__).with_suffix(".txt")
PACKAGES = ["pauli_algebra", "gibbs_sim", "eeb_learn", "eeb_experiments"]

# Special methods that give a class an operator or a protocol.
OPERATORS = {
    f"__{name}__"
    for names in (
        ["add", "radd", "sub", "neg", "mul", "rmul", "truediv", "matmul"],
        ["len", "iter", "getitem", "contains", "call", "bool", "enter"],
    )
    for name in names
}


def public_modules(name):
    module = importlib.import_module(name)
    yield module
    for child in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if not child.name.startswith("_"):
            yield from public_modules(f"{name}.{child.name}")


def signature(function):
    full = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values()]
    # A function given as a default prints with its address, which changes from run to run.
    return re.sub(r"<function (\S+) at 0x\w+>", r"\1", str(inspect.Signature(bare)))


def describe_class(name, cls):
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    bases = [base.__name__ for base in cls.__bases__ if base is not object]
    yield f"class {name}" + (f"({', '.join(bases)})" if bases else "")
    members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    fields = {f.name for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for key in sorted(members):
        if key.startswith("_") and key not in {*OPERATORS, "__init__", "__new__"}:
            continue
        value = getattr(cls, key, None)
        is_method = inspect.isfunction(value) or inspect.ismethod(value)
        yield f"{name}.{key}" + (signature(value) if is_method and key not in fields else "")


def describe():
    for package in PACKAGES:
        for module in public_modules(package):
            yield f"module {module.__name__}"
            for key in sorted(module.__all__):
                name, value = f"{module.__name__}.{key}", getattr(module, key)
                if inspect.isclass(value):
                    yield from describe_class(name, value)
                else:
                    yield name + (signature(value) if inspect.isroutine(value) else "")


if __name__ == "__main__":
    SNAPSHOT.write_text("".join(f"{line}\n" for line in describe()), "utf-8")

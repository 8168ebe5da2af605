"""Whatever a reader is given, it returns data or raises InputError.

Set FUZZ_EXAMPLES for a longer run.
"""

import gzip
import io
import json
import os
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from data_cases import counts_of, values_of
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from eeb_learn import InputError, read_data
from eeb_learn._data.sites import parse_sites
from eeb_learn._io.formats import FORMATS
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._io.model_files.terms import read_terms
from eeb_learn._io.readout import read_readout_error
from eeb_learn._io.sources.splitting import split_irregular, split_regular
from eeb_learn._io.sources.text import Chunk
from eeb_learn._model.lattices import read_lattice

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 150)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def stored(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


SAMPLES = [
    b"pauli,value,stderr\nX0 Y2,0.25,0.01\nZ1,-0.5,0.02\nI,1,0\nZ1,0.4,1e-3\n",
    b'op;sites;coeff;group\nXY;"0,2";1,5;a\nZ;1;(2+0j);b\n',
    b"basis,outcome,count\nXZY,011,1200\nXZY,100,5\n",
    b'{"YZX": {"110": 12, "0x1": 5}, "XZZ": {"1 00": 17}}',
    b'[{"pauli": "XIZ", "value": 0.5}, {"pauli": "Z0", "value": [1]}]',
    b"3\nX 1 Z -1 Y -1\nZ -1 Z 1 X 1\n",
    b"0 1 1\n1 0 0\n",
    b"0,1\n1,2\n",
    b"site,error\n0,0.1\n1,0.1\n2,0.2\n",
    gzip.compress(b"pauli,value\nXYZ,0.5\n", mtime=0),
    stored(np.save, np.eye(2) / 2),
    stored(np.savez, recipes=[[0, 2]], bits=[[0, 1]]),
]
WORDS = [
    *"XYZIxi012 \n\t,;\"'#-+.e_()[]{}:%j−²\0",
    *("X0", "XZ", "01", "0.5", "1e308", "1e-320", "nan", "9" * 30, "0x", "null", "pauli", "value"),
    *("stderr", "basis", "outcome", "count", "counts", "recipes", "bits", "data", "columns"),
    *("shots", "sites", "group", "coefficient", "site", "error", "metadata", "m_idx", "rho"),
]
words = st.sampled_from(WORDS)
phrases = st.lists(words, max_size=6).map("".join)
formats = st.sampled_from([None, *FORMATS])
objects = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 2) | st.integers() | st.floats() | words | phrases,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=10,
)


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content)))
        patch = draw(words.map(str.encode) | st.binary(max_size=2))
        content = (
            content[:at] + patch + content[at + draw(st.sampled_from([0, 1, len(patch), 5, 999])) :]
        )
    return content


def read_every_way(make_source, format):
    for reader in (
        partial(read_data, format=format),
        partial(read_terms, qubits=3),
        read_hamiltonian,
        partial(read_lattice, qubits=3),
        partial(read_readout_error, qubits=3),
    ):
        with suppress(InputError):
            reader(make_source())


@fuzz
@given(damaged_files() | st.lists(words).map("".join).map(str.encode) | st.binary(), formats)
@pytest.mark.slow
def test_any_file(tmp_path_factory, content, format):
    read_every_way(lambda: io.BytesIO(content), format)
    folder = tmp_path_factory.getbasetemp()
    (folder / "fuzzed").write_bytes(content)
    (folder / "bases").write_text("XZY\nZZX\n")
    with suppress(InputError):
        read_data((folder / "fuzzed", folder / "bases"), format=format)


@fuzz
@given(objects, formats)
def test_any_json(document, format):
    read_every_way(lambda: io.StringIO(json.dumps(document)), format)


@fuzz
@given(st.tuples(objects, objects) | st.lists(objects, max_size=3), formats)
def test_any_object(source, format):
    read_every_way(lambda: source, format)


@fuzz
@given(phrases | st.text(), phrases | st.text())
def test_any_label_number_or_sites(label, number):
    with suppress(InputError):
        read_data({label: 0.5, "Z0": 0.1})
    with suppress(InputError):
        assert abs(read_data({"Z0": number}).values[0]) < 2
    with suppress(InputError):
        parse_sites(number)


@fuzz
@given(
    st.dictionaries(st.integers(0, 130), st.sampled_from("XYZ"), min_size=1, max_size=5),
    st.sampled_from(["{}{}", "{}_{}", "{}({})", "{}[{}]", "Pauli{}({})"]),
    st.sampled_from(["", " ", "  ", "*", " @ ", "\u00a0"]),
    st.sampled_from([str, str.lower, str.upper]),
)
def test_a_label_means_the_same_in_any_style(factors, style, joiner, case):
    label = case(joiner.join(style.format(letter, site) for site, letter in factors.items()))
    expected = " ".join(f"{factors[site]}{site}" for site in sorted(factors))
    assert values_of(read_data({label: 0.5})) == {expected: 0.5}


@fuzz
@given(
    st.lists(st.lists(phrases.filter(lambda p: "\0" not in p), min_size=2, max_size=2), min_size=1)
)
def test_the_quick_splitter_agrees_with_the_careful_one(rows):
    chunk = Chunk("".join(f"a{first},{second}\n" for first, second in rows).replace('a"', '"a'), 1)
    if (quick := split_regular(chunk, ",", 2)) is not None:
        careful = [[*cells, ""][:2] for _, cells in split_irregular(chunk, ",", "file")]
        assert [cell.strip() for cell in quick] == [cell for row in careful for cell in row]


@fuzz
@given(
    st.integers(1, 15).flatmap(lambda n: st.sets(st.text("01", min_size=n, max_size=n), min_size=1))
)
def test_dropped_zeros_come_back(outcomes):
    basis = "Z" * len(min(outcomes))
    outcomes |= {"1" * len(basis)}
    rows = "".join(f"{basis},{int(outcome)},2\n" for outcome in sorted(outcomes))
    shots = read_data(io.StringIO("basis,outcome,count\n" + rows))
    assert counts_of(shots) == {f"{basis} {outcome}": 2 for outcome in outcomes}

"""Terms, Hamiltonians, lattices, readout rates, sites and limits."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from data_cases import saved

from eeb_learn import InputError
from eeb_learn._data import limits
from eeb_learn._data.sites import parse_sites
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._io.model_files.terms import read_terms
from eeb_learn._io.readout import read_readout_error
from eeb_learn._model.lattices import read_lattice
from eeb_learn._model.local_terms import local_terms
from eeb_learn._model.translates import uniform_groups
from pauli_algebra import Lattice, PauliBatch, PauliSum


@pytest.mark.parametrize(
    "source",
    [
        "pauli\nX0 X1\nZ2\n",
        "X0 X1\nZ2\n",
        "My terms\n\nterm\nx1 x0\nI\nX0 X1\nIIZI\n",
        "pauli,coefficient,group\nX0 X1,1,\nZ2,,\n",
        '["X0 X1", "Z2"]',
        ["X0 X1", "Z2"],
        pd.DataFrame({"pauli": ["X0 X1", "Z2"], "group": [None, np.nan]}),
        PauliBatch.from_labels(["X0 X1", "I", "Z2", "Z2"]),
        PauliSum.from_terms({"X0 X1": 1, "Z2": 2}),
    ],
)
def test_terms(tmp_path, source):
    terms, groups = read_terms(
        saved(tmp_path, source) if isinstance(source, str) else source, qubits=4
    )
    assert (terms.labels(), terms.qubits, groups) == (["X0 X1", "Z2"], 4, None)


def test_groups_follow_their_terms(tmp_path):
    path = saved(tmp_path, "pauli;group\nI;c\nX0 X1; Jé\nZ0\nX1 X0;Jé\nX1 X2;Je\u0301\n")
    assert read_terms(path, qubits=3)[1] == ("Jé", None, "Jé")


def test_dense_terms_follow_the_format():
    assert read_terms(["IIX"], qubits=3, format="qiskit")[0].labels() == ["X0"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("pauli\nX1\nX3\n", "row 3: There is no site 3.*count from 1"),
        ("pauli\nXX\n", "row 2: .*2 letters"),
        ("pauli\nI\n", "besides the identity"),
        ("XQZ\nXXZ\n", "row 1"),
        ("pauli,group\nX0,a\nX0,b\n", "row 3: .*different groups"),
        ("pauli,group\nX0,Jx\nX1,JX\n", "row 3: .*differ only in case"),
        ("pauli,group\nX0,\x1b[32mJ\n", "control character"),
        ("pauli,group\n-X0,a\n", "signs"),
        ("pauli,group\nX0,поле\n".encode("cp1251"), "UTF-8"),
    ],
)
def test_bad_terms(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_terms(saved(tmp_path, content), qubits=3)


@pytest.mark.parametrize(
    "content",
    [
        "pauli,coefficient,stderr,group\nX0 Y1,1.5,,\nZ0,-2,0.1,h\n",
        "Term;Coeff\nX0 Y1;1,25\n-Z0;2\nY1 X0;0,250\n",
        "(1.5+0j) [X0 Y1] +\n-2.0 [Z0]",
        '{"XY": 1.5, "ZI": -2}',
    ],
)
def test_hamiltonians(tmp_path, content):
    h = read_hamiltonian(saved(tmp_path, content))
    assert (h.strings.labels(), h.coefficients.tolist()) == (["X0 Y1", "Z0"], [1.5, -2])


@pytest.mark.parametrize(
    ("cell", "cause"), [("", "empty"), ("1+2j", "imaginary"), ('"1,234"', "ambiguous")]
)
def test_bad_coefficients(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"row 3: .*{cause}"):
        read_hamiltonian(saved(tmp_path, f"pauli,coefficient,stderr\nX0,0.5,0\nZ0,{cell},0\n"))


def test_named_lattices():
    assert read_lattice(" Ring", qubits=4) == Lattice.ring(4)
    assert read_lattice("grid:2×3", qubits=6) == Lattice.grid(2, 3)
    for spec, cause in (
        ("grid:2x2", "4 sites"),
        ("grid", "grid:RxC"),
        (Lattice.chain(2), "2 sites"),
    ):
        with pytest.raises(InputError, match=cause):
            read_lattice(spec, qubits=6)


@pytest.mark.parametrize(
    "content",
    ["0 1\n3 1\n", "0,1\n1,3\n1,0\n", "i;j\n0;1\n1;3\n", "here,there\n0,1\n1,3\n",
     "[[0, 1], [1, 3]]",
     "# A graph\n0 1 {}\n1 3 {}\n", ",source,target,weight\n0,0,1,0.5\n1,1,3,0.5\n", "0-1\n1-3\n",
     "(0, 1)\n(1, 3)\n"],
)  # fmt: skip
def test_edges(tmp_path, content):
    assert read_lattice(saved(tmp_path, content), qubits=5) == Lattice.from_edges(
        [(0, 1), (1, 3)], qubits=5
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [("1 2\n2 3\n", "count from 1"), ("0 1\n1 1\n", "itself"), ("0 1\n1 -2\n", "negative"),
     ("0 1\n1 2 0\n", "expected 2 cells"), ("0 1\n1 1.5\n", "whole number")],
)  # fmt: skip
def test_bad_edges(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"row 2: .*{cause}"):
        read_lattice(saved(tmp_path, content), qubits=3)


def test_readout_rates(tmp_path):
    def read(source):
        return read_readout_error(source, qubits=2).tolist()

    assert read(0.01) == read("0.01") == read("1%") == read([[0.01, 0.01]]) == [[0.01] * 2] * 2
    for source in ([0.01, 0.02], "0.01,0.02", {1: 0.02, 0: 0.01}, np.array([0.01, 0.02])):
        assert read(source) == [[0.01, 0.01], [0.02, 0.02]]
    for content in ("0.01\n0.02\n", "qubit,readout error\n1,0.02\n0,0.01\n", "0,0.01\n1,0.02\n"):
        assert read(saved(tmp_path, content)) == [[0.01, 0.01], [0.02, 0.02]]
    for content in (
        "site,zero_as_one,one_as_zero\n0,0.01,0.03\n1,0.02,0.04\n",
        "Qubit,Prob meas0 prep1,Prob meas1 prep0\n0,0.03,0.01\n1,0.04,0.02\n",
        "P(0|1);P(1|0)\n0,03;0,01\n0,04;0,02\n",
        "0.01 0.03\n0.02 0.04\n",
        "[[0.01, 0.03], [0.02, 0.04]]",
    ):
        assert read(saved(tmp_path, content)) == [[0.01, 0.03], [0.02, 0.04]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("error\n0.98\n", "fidelity"),
        ("error\n-0.1\n", "from 0"),
        ("error (%)\n0.3\n", "expected the columns"),
        ("error\n0.1\n0.1\n0.1\n", "each of the 2 qubits"),
        ("site,error\n0,0.1\n", "no rate for site 1"),
        ("site,error\n1,0.1\n2,0.1\n", "count from 1"),
        ("site,error\n0,0.1\n0,0.2\n1,0\n", "twice"),
        ("site,p01,p10\n0,0.1,0.2\n1,0.1,0.2\n", "both directions"),
    ],
)
def test_bad_readout_rates(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_readout_error(saved(tmp_path, content), qubits=2)


def test_sites():
    assert parse_sites("8, 2 – 4") == (8, 2, 3, 4)
    for text in ("", "2:5", "5-2", "1,1", "-1", "0-99999999999"):
        with pytest.raises(InputError):
            parse_sites(text)


@pytest.mark.parametrize(
    ("lattice", "expected"),
    [
        (Lattice.chain(5), {"X": 5, "XY": 4, "YX": 4, "ZIZ": 3}),
        (Lattice.ring(5), {"X": 5, "XY": 5, "YX": 5, "ZIZ": 5, "XYZ": 5}),
        (Lattice.ring(4), {"XIY": 4, "ZIZ": 2}),
        (Lattice.grid(3, 4), {"X": 12, "XY horizontal": 9, "XY vertical": 8, "XI/IY": 6}),
        (Lattice.complete(4), {"XX": 6, "XY": 12}),
        (Lattice.from_edges([(0, 1), (0, 2), (0, 3)]), {"XX": 3, "XX at distance 2": 3}),
    ],
    ids=repr,
)
def test_a_uniform_group_holds_the_translates(lattice, expected):
    sizes = Counter(uniform_groups(local_terms(lattice, 3), lattice))
    assert {name: sizes[name] for name in expected} == expected


def test_a_bond_across_the_seam_of_a_ring_keeps_its_direction():
    terms = PauliBatch.from_labels(["X0 Y1", "X4 Y0", "X0 Y4"])
    assert uniform_groups(terms, Lattice.ring(5)) == ("XY", "XY", "YX")


@pytest.mark.parametrize(
    "lattice", [Lattice.chain(8), Lattice.grid(30, 30), Lattice.complete(200)], ids=repr
)
@pytest.mark.parametrize("locality", [12, 10**9])
def test_a_huge_search_space_is_refused_with_an_estimate(lattice, locality):
    with pytest.raises(InputError, match=r"terms, .* [GTP]B\. .*--locality"):
        local_terms(lattice, locality)


def test_a_locality_above_the_size_of_a_small_system_is_harmless():
    assert len(local_terms(Lattice.chain(2), 12)) == 15


def test_memory_is_checked_against_the_stated_limit(monkeypatch):
    monkeypatch.setenv(limits.MEMORY_VARIABLE, "2")
    limits.require_memory(2e9, "The work", "Do less.")
    with pytest.raises(InputError, match=r"The work would need about 3\.2 GB .* 2 GB\. Do less"):
        limits.require_memory(3.2e9, "The work", "Do less.")


def test_the_caps_of_a_container_are_found(tmp_path):
    files = {
        "proc/self/cgroup": "0::/outer/inner\n4:cpu:/other\n3:memory:/old\n",
        "sys/fs/cgroup/outer/inner/memory.max": "max\n",
        "sys/fs/cgroup/outer/memory.max": "1000\n",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": "2000\n",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    assert sorted(limits.control_group_limits(tmp_path)) == [1000, 2000]

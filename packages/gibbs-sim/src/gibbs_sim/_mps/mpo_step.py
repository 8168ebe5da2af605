"""The first, short step of the cooling for any terms, by TeNPy: V such that V V† ≈ e^(−2τh).

Importing TeNPy takes seconds, so this module is imported only where it is needed.
"""

from tenpy.networks.mpo import MPOGraph
from tenpy.networks.site import SpinHalfSite
from tenpy.networks.terms import TermList

from gibbs_sim._mps.canonical import in_pauli_basis
from gibbs_sim._terms import Term
from gibbs_sim._types import Tensor


class MpoStep:
    """The MPO W^I of Zaletel et al., for terms of any range and weight."""

    order = 2
    error_constant = 2.0

    def __init__(self, terms: list[Term], qubits: int) -> None:
        names = ("Id", "Sigmax", "Sigmay", "Sigmaz")
        products = [
            [(names[code], site) for site, code in zip(term.sites, term.codes, strict=True)]
            for term in terms
        ]
        term_list = TermList(products, [term.coefficient for term in terms])
        qubit = SpinHalfSite(conserve=None, sort_charge=False)  # Its index 0 is Z = +1.
        graph = MPOGraph.from_term_list(
            term_list, [qubit] * qubits, "finite", unit_cell_width=qubits
        )
        self._hamiltonian = graph.build_MPO()

    def tensors(self, tau: float, cutoff: float) -> tuple[list[Tensor], float]:
        """V = W(−τ(1 + i)), whole. V† is the step −τ(1 − i): their first-order errors cancel."""
        step = self._hamiltonian.make_U_I(-tau * (1 + 1j))
        legs = ["wL", "p", "p*", "wR"]
        tensors = [
            in_pauli_basis(step.get_W(site).transpose(legs).to_ndarray()) for site in range(step.L)
        ]
        tensors[0] = tensors[0][[step.get_IdL(0)]]
        tensors[-1] = tensors[-1][:, :, [step.get_IdR(step.L - 1)]]
        return tensors, 0.0

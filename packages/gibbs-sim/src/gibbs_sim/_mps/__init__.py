"""Thermal states of chains, as matrix product purifications.

The purification of ρ ∝ e^(−βh) is the operator R ∝ e^(−βh/2), whose two indices are the qubits and
their ancillas: ⟨P⟩ = tr(R† P R). R is held as one tensor per site,

    l ──A── r        R = Σ A₀[a₀] A₁[a₁] ⋯ σ_a₀ ⊗ σ_a₁ ⊗ ⋯ / √2ⁿ,
        │a

with the qubit's and the ancilla's index fused in the Pauli basis. R is Hermitian, so the tensors
are real for every Hamiltonian.
"""

"""The likelihood of whole shots, which a system of a few qubits can afford."""

"""Quantum Monte Carlo in continuous imaginary time.

A site's worldline is its spin s(τ) = ±1 over the imaginary times 0 ≤ τ < 1, which close into a
circle. A kink is a time at which the spin flips:

    τ = 0  ━━━━━━━┥−−−−−−−−┝━━━━━━━━━  τ = 1        two kinks

`ising` and `xxz` each hold a family of models and the moves that sample it. All else is shared: the
chains, the checks of equilibrium and the errors.

Only the folders `kernels` import numba, and only a running chain imports them.
"""

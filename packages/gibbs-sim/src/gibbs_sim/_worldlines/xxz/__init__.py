"""βh = Σ_b [A_b (XX + YY) + K_b ZZ] + Σ a_i Z_i, where a kink exchanges the two spins of a bond b.

Worldlines with k_b kinks have the weight Π (−2A_b)^k_b · exp(−S), where the action S is the time
average of the Z and ZZ terms. It is positive if turning some sites about Z makes every A_b ≤ 0.

The couplings' part of exp(−S) is expanded too. That is the stochastic series expansion, with each
operator placed at a time. An operator on a bond is a vertex, and has four legs:

    legs 2, 3    ↑ ↑          ↑ ↓          ↓ ↑
                 ═══          ═══          ━━━
    legs 0, 1    ↑ ↑          ↑ ↓          ↑ ↓
               parallel   antiparallel     kink
    weight      C − K        C + K         2|A|

The fields are shared out among the bonds, and add to the weights of the first two.
"""

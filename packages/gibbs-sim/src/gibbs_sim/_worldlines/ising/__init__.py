"""βh = Σ K_ij Z_i Z_j + Σ a_i Z_i + Σ g_i X_i, where a kink flips one spin.

Worldlines with k_i kinks have the weight Π |g_i|^k_i · exp(−S), where the action S is the time
average of the Z and ZZ terms. Every k_i is even, so the signs of the g_i drop out.
"""

"""What the method ``eeb`` reports beside the coefficients."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class EebDetails:
    """Diagnostics of the W-filter and of the semidefinite program.

    Attributes:
        perturbing_count: r, the number of perturbing strings.
        dropped_directions: How many of the r directions were lost in the noise.
        kernel_dimension: q, the number of W's eigenvectors that were kept.
        searched_directions: How many of those the program ran over.
        w_spectrum: W's lowest eigenvalues, ascending.
        w_threshold: ε_W.
        smallest_covariance: The smallest eigenvalue of C.
        temperature: T under the paper's normalisation ⟨h⟩ = −1; None if the program ran at T = 1.
        mu: That program's μ; positive means that the inequality is violated.
        solver: The solver's name. This and the fields around it are None where no program ran.
        solver_gap: The distance between the solver's two bounds on μ.
        leeway: How far a coefficient can move and fit the inequality about as well.
    """

    perturbing_count: int
    dropped_directions: int = 0
    kernel_dimension: int
    searched_directions: int = 0
    w_spectrum: tuple[float, ...]
    w_threshold: float
    smallest_covariance: float | None = None
    temperature: float | None = None
    mu: float | None = None
    solver: str | None = None
    solver_gap: float | None = None
    leeway: float | None = None

"""What the method ``eeb`` may have to say."""

from eeb_learn._methods.estimate import NoCertificate
from eeb_learn._vocabulary.findings import Caveat, Evidence, Note


class Stationary(Evidence):
    drift: float
    text = "The Hamiltonian leaves the state stationary to {drift:.2g} times the noise."


class SmallViolation(Evidence):
    violation: float
    allowance: float
    text = (
        "The best fit violates the EEB inequality by {violation:.2g}, where noise explains up to "
        "{allowance:.2g}."
    )


class Leeway(Evidence):
    leeway: float
    text = "The inequality leaves a coefficient a leeway of up to ±{leeway:.2g}."


class Drifting(Caveat):
    drift: float
    doubt = "the state is less stationary than the noise explains"
    text = (
        "The state is less stationary than the stated noise explains, by {drift:.2g} times. "
        "A small term may be missing from the search space, or the noise may be understated."
    )


class LargeViolation(Evidence):
    violation: float
    scope: str
    text = (
        "Every Hamiltonian {scope} that leaves the state stationary violates the EEB inequality "
        "by {violation:.3g} or more."
    )


class NoiseAllowance(Evidence):
    allowance: float
    text = "Noise explains up to {allowance:.2g}."


class NothingStationary(Evidence):
    misfit: float
    allowance: float
    text = (
        "No operator in the search space leaves the state stationary: the best one misses by "
        "{misfit:.3g} times the noise, where chance explains up to {allowance:.2g}."
    )


class ThresholdTooLow(Evidence):
    text = (
        "No eigenvalue of W lies below the chosen threshold, though noise explains the lowest: "
        "use the threshold 'noise'."
    )


class RoughGuess(Caveat):
    text = (
        "No Hamiltonian was found that fits, so the coefficients are only a rough least-squares "
        "guess. Widen the search space (locality, lattice or terms), and check the noise level."
    )


class TooStationary(Caveat):
    share: float
    text = (
        "The fit is too good: the state departs from stationarity by only {share:.2g} of what the "
        "stated noise would leave. The errors are overstated, or the rows are not independent."
    )


class WeakCertificate(NoCertificate):
    reason: str
    text = (
        "There is no certificate, since the best one found does not verify on these data: "
        "{reason}. A certificate needs more precise data than the verdict does."
    )


class NothingToCertify(NoCertificate):
    text = (
        "There is no certificate, since the weaker test of the method 'eeb' does not rule the "
        "search space out. It needs more precise data."
    )


class CannotCertify(NoCertificate):
    cause: str
    text = "There is no certificate, since only the method 'eeb' makes one. {cause}"


class Saturated(Caveat):
    text = (
        "The model has a parameter for every string that the method 'eeb' read, so its test could "
        "not fail. To test the model, use more perturbing strings, and measure what `plan` lists."
    )


class LikelyPastThreshold(Caveat):
    noise: float
    strings: int
    text = (
        "With noise of about {noise:.1g} and {strings:,} perturbing strings, the method 'eeb' is "
        "likely to be past its threshold: slow, rough and inconclusive. The method 'windows' "
        "tolerates far more noise."
    )


class AnySizeFits(Caveat):
    text = (
        "Hamiltonians of any size satisfy the inequality. The perturbing strings are too few to "
        "determine βh: add more."
    )


class SmallestCovariance(Evidence):
    eigenvalue: float
    text = "The smallest eigenvalue of C is {eigenvalue:.2g}."


class SingularState(Caveat):
    text = (
        "The data lie at the edge of the physical range (a pure state, or a correlation of exactly "
        "±1), so they have no finite Hamiltonian. Measure a warmer state or a smaller subsystem."
    )


class AllHidden(Caveat):
    text = "The noise hides every direction of C: take more data, or use the method 'windows'."


class AssumedNoise(Caveat):
    noise: float
    doubt = "the noise level is unknown"
    text = (
        "No noise level was given, so nothing can be ruled out; {noise:.1g} was assumed, "
        "from W's spectrum. Give sigma (0 for exact data) or a stderr column."
    )


class Unphysical(Caveat):
    eigenvalue: float
    doubt = "no state has these values"
    text = (
        "No state has these values within the stated noise: C has the eigenvalue "
        "{eigenvalue:.2g}. Check the noise level, the signs and the labels."
    )


class PastThreshold(Caveat):
    dropped: int
    total: int
    text = (
        "The noise is past the method's threshold: {dropped:,} of {total:,} directions were lost "
        "in it and left out, so the coefficients are rough. Data this close to the edge of the "
        "physical range may even have no finite Hamiltonian. The method 'windows' tolerates far "
        "more noise."
    )


class PartlySearched(Caveat):
    dimension: int
    searched: int
    text = (
        "W's kernel has {dimension:,} directions. To bound the cost, the program ran over "
        "{searched}: least-squares estimates within it, and the best conserved others. The method "
        "'windows' is likely to be more accurate."
    )


class InvisibleTerms(Caveat):
    terms: str
    text = (
        "The method 'eeb' leaves {terms} undetermined. Use more perturbing strings, or the method "
        "'windows'."
    )


class LooselyHeld(Caveat):
    terms: str
    leeway: float
    text = (
        "The method 'eeb' does not determine {terms} well: values up to {leeway:.2g} away fit its "
        "inequality about as well. Use more perturbing strings, or the method 'windows'."
    )


class RoughScale(Caveat):
    method: str
    text = (
        "The state is too cold for the method '{method}', so the overall scale is less certain "
        "than the ratios of the coefficients."
    )


class BiasRemains(Note):
    size: float
    text = (
        "Stationarity does not fix the overall scale, or the share of any other conserved "
        "operator. Their systematic error, up to {size:.2g} in a parameter, is in the uncertainty."
    )


class ColdScale(Caveat):
    method: str
    text = (
        "The state is too cold for the method '{method}', which sets the overall scale. The scale "
        "may be further off than stated; the ratios of the coefficients are more certain."
    )


class NeitherSure(Caveat):
    doubt = "neither method is sure"
    text = (
        "Neither method is sure: the first estimate is biased or does not leave the state "
        "stationary, and eeb does no better. A small term may be missing from the search space."
    )

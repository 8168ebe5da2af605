"""What the method has to say about its data, its fit and its tests."""

from eeb_learn._vocabulary.findings import Caveat, Evidence, Note


class MomentsMatch(Evidence):
    chi_square: float
    freedom: int
    p_value: float
    text = (
        "The measured and the simulated moments differ by χ² = {chi_square:,.1f} for {freedom:,} "
        "degrees of freedom (p = {p_value:.2g})."
    )


class BrokenSymmetry(Evidence):
    label: str
    value: float
    stderr: float
    text = (
        "By the model's symmetry, {label} is zero, but it is {value:.3g} ± {stderr:.2g}. A term or "
        "a readout error is missing, or the system stayed in one of its ordered states. The "
        "parameters come from the symmetric moments alone."
    )


class OutlyingString(Evidence):
    label: str
    value: float
    fitted: float
    score: float
    text = (
        "{label} is {value:.4g} where the model gives {fitted:.4g}, which is {score:.1f} standard "
        "errors off."
    )


class NoValueLeft(Evidence):
    text = (
        "The fit used up every value, so none is left to test the model. Measure another, such as "
        "the correlation between next-nearest neighbours."
    )


class UnstatedNoise(Caveat):
    text = (
        "The values have no standard errors. Any error bar comes from their scatter about the "
        "fit, and assumes that the model is right. Give a stderr column, or --sigma."
    )
    doubt = "the noise of the values is not known"


class SuspiciouslyGood(Caveat):
    chi_square: float
    freedom: int
    text = (
        "The fit is too good: χ² = {chi_square:.3g} for {freedom:,} degrees of freedom. The "
        "errors are overstated, or the rows are not independent."
    )


class UnsettledSearch(Caveat):
    steps: int
    text = "The fit had not settled after {steps} steps. Try starting values nearer to the truth."
    doubt = "the fit did not converge"


class Unequilibrated(Caveat):
    simulator: str
    text = (
        "The simulator {simulator} did not reach equilibrium, or its accuracy, at the fitted "
        "parameters. They may be off by more than their errors."
    )
    doubt = "the simulation did not equilibrate"


class NoisySimulation(Caveat):
    added: float
    text = (
        "The data are more precise than the simulation could be made in its time. Its noise "
        "widens the errors by up to {added:.0%}."
    )


class ShotsDisagree(Caveat):
    rise: float
    text = (
        "The whole shots ask for other parameters than their moments do, whose χ² would rise by "
        "{rise:.0f}. A readout error or a weak term may be missing. The parameters shown are those "
        "of the moments, which feel such faults less."
    )


class UndeterminedParameters(Caveat):
    names: str
    text = "The data do not determine {names}. Measure in another basis, or take more shots."


class Inseparable(Caveat):
    first: str
    second: str
    correlation: float
    text = (
        "The data fix a combination of {first} and {second}, whose correlation is "
        "{correlation:+.3f}. Fixing one would determine the other."
    )


class UnboundedScale(Caveat):
    name: str
    limit: str
    ratios: str
    text = (
        "The data give only a lower limit on the scale, as those of a ground state do: {name} is "
        "{limit}, with 97.5 % confidence. The parameters shown are those at that limit, and the "
        "true ones may be any amount larger.{ratios}"
    )


class LowerLimitOnly(Caveat):
    name: str
    limit: str
    text = (
        "The data fit a warm state, and states with larger parameters as well: {name} is {limit}, "
        "with 97.5 % confidence. The parameters shown are those at that limit. Measure in another "
        "basis, or take more shots."
    )


class UncoupledDistance(Evidence):
    distance: float
    advice: str
    text = (
        "The correlation at distance {distance:.3g} fits worst, and the model has no coupling "
        "there.{advice}"
    )


class RefusedState(Caveat):
    simulator: str
    text = (
        "The data ask for parameters that the simulator {simulator} cannot treat, such as those "
        "with a sign problem. The ones shown are only the best that it can."
    )
    doubt = "the simulator cannot treat the state"


class BeyondSimulator(Caveat):
    simulator: str
    name: str
    limit: str
    text = (
        "The state is too cold for the simulator {simulator}, whose approximation does not "
        "converge there. If the model is right, {name} is {limit}. The parameters shown are the "
        "best that it can simulate, and the true ones may be any amount larger."
    )
    doubt = "the state is beyond the simulator's reach"


class Rival(Caveat):
    parameters: str
    chi_square: float
    best: float
    text = (
        "Other parameters fit about as well, and the data cannot reject them: {parameters}, with "
        "χ² = {chi_square:.1f} against {best:.1f}. Shots in another basis would decide."
    )


class UntriedRival(Caveat):
    parameters: str
    simulator: str
    reason: str
    text = (
        "Other parameters may fit: {parameters}. The simulator {simulator} cannot try them, since "
        "{reason}."
    )


class UntriedRemedy(UntriedRival):
    doubt = "not every start could be tried"


class InSector(Note):
    total: int
    text = (
        "The magnetisation is fixed, so the fit is within the sector Σ Z = {total}. A uniform "
        "field along Z has no effect there."
    )


class SectorIgnored(Caveat):
    total: int
    text = (
        "Every Z snapshot has Σ Z = {total}, and the fit takes that as a sign of cold. If the "
        "experiment fixed the total, the parameters and their limits are wrong."
    )


class MomentsOnly(Note):
    reason: str
    text = (
        "The parameters come from the moments, and not from the likelihood of the whole shots, "
        "since {reason}."
    )


class HiddenSign(Note):
    names: str
    first: str
    sign: str
    text = "The data cannot tell the sign of {names}; {first} is reported {sign}."


class LeftOut(Note):
    simulator: str
    what: str
    text = "Left out, since the simulator {simulator} cannot predict them: {what}."


class IndependentValues(Note):
    text = "The errors of the table's rows are taken to be independent."


class TranslatesAveraged(Note):
    text = "The model is the same at every site, so a row stands for the mean of its translates."


class FewShotsPerMoment(Caveat):
    shots: int
    moments: int
    text = (
        "{shots:,} independent shots are too few to know the errors of {moments} moments, so the "
        "parameters' errors are rough."
    )
    doubt = "there are too few shots"

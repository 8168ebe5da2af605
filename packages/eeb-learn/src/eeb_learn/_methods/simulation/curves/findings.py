"""What a fit to curves may have to say."""

from eeb_learn._vocabulary.findings import Caveat, Evidence, Note


class CurveUnits(Note):
    units: str
    text = (
        "Temperatures and energies were read in {units}, and fields in tesla. For a mole of spins, "
        "the specific heat is in J/K and the susceptibility in emu; the magnetisation is in Bohr "
        "magnetons a spin."
    )


class PlainCurves(Note):
    text = (
        "The curves were read for one spin with k = 1, where a field adds −field Σ Sz. For kelvin, "
        "tesla and moles, give --units K."
    )


class NoTestWithoutErrors(Evidence):
    misfit: float
    correlation: float
    text = (
        "The curves state no errors, so no test was possible. The relative misfit is {misfit:.2%}. "
        "The errors come from the residuals, whose neighbours have a correlation of up to "
        "{correlation:.2f}."
    )


class PoorCurve(Caveat):
    curve: str
    misfit: float
    text = (
        "The fit misses the {curve} by {misfit:.0%}. The model may lack a term or a background "
        "(--background), and its errors do not cover that."
    )


class ColdRows(Note):
    temperature: float
    count: int
    total: int
    text = (
        "The data were used in full from the temperature {temperature:.3g} up. In {count} of "
        "{total} rows the series' truncation error exceeds the data's, and they count for less."
    )


class AllTooCold(Caveat):
    doubt = "the series is less precise than the data in every row"
    text = (
        "The series' truncation error exceeds the data's in every row. Warmer rows would help, if "
        "there are any."
    )


class WrongSize(Caveat):
    factors: str
    doubt = "the curves seem to be in other units"
    text = (
        "The values do not seem to be those of a mole of spins ½. They would fit far better with "
        "{factors}. Check that they are not for a gram or a formula unit, nor in SI for emu."
    )

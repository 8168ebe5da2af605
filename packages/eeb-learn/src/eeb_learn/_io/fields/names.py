"""What the name of a column, an array or an attribute tells of it."""

import re
from enum import Enum, auto

from eeb_learn._io.sources.layouts import column_key


class Meaning(Enum):
    """What a field is, as far as its name shows."""

    COUNT = auto()  # How often each row was seen.
    WEIGHT = auto()  # The same, unless the input has counts too.
    SHARE = auto()  # Counts over their total: nothing new beside the counts, and useless without.
    TOTAL = auto()  # The number of all shots; or the counts, if it differs between distinct rows.
    FLIPS = auto()  # Bits that were inverted on purpose before they were read.
    QUBITS = auto()  # The qubit of each column.
    KEEP = auto()  # True for the rows that passed a post-selection.
    DROP = auto()  # True for those that failed.
    MASK = auto()  # One or the other: NumPy's masked arrays and its indexing disagree.
    COUNTER = auto()  # Numbers the rows, perhaps starting again with each setting.
    IDENTIFIER = auto()  # Harmless if it differs in every row or in none; else it marks runs.
    CONDITION = auto()  # Harmless if it is the same in every row; else it marks runs.
    REMARK = auto()  # Follows from the data, or says nothing of them.
    UNKNOWN = auto()


COUNT_NAMES = (
    "count numoccurrence numoccurence noccurrence occurrence occurence multiplicity ncount numcount"
)
WEIGHT_NAMES = "weight sampleweight shotweight hit"
SHARE_NAMES = "probability probabilities prob freq frequency frequencies fraction percent"
FLIP_NAMES = "measurementflip measflip flip bitflip readoutflip flipmask xormask twirlmask"

_NAMES = {
    Meaning.COUNT: COUNT_NAMES,
    Meaning.WEIGHT: WEIGHT_NAMES,
    Meaning.SHARE: SHARE_NAMES,
    Meaning.TOTAL: "n nshot numshot totalshot total nsample numsample numread",
    Meaning.FLIPS: FLIP_NAMES,
    Meaning.QUBITS: "measuredqubit qubitlabel variablelabel",
    Meaning.KEEP: "keep kept keepmask valid validmask validshot accept accepted good "
    "goodshot ok passed success selected postselect postselected postselection postselectmask "
    "postselectionmask heralded presequence loaded",
    Meaning.DROP: "discard discarded drop dropped reject rejected invalid bad badshot failed lost "
    "atomloss leaked leakage exclude excluded masked",
    Meaning.MASK: "mask shotmask",
    Meaning.COUNTER: " index idx unnamed level row no nr shot shotid shotindex shotnumber sample "
    "sampleid sampleindex samplenumber",
    Meaning.IDENTIFIER: "id uuid run runid runnumber rep repetition time timestamp date datetime "
    "created step sweep note comment remark description",
    Meaning.CONDITION: "backend backendname backendversion device machine solver sampler job jobid "
    "taskid batch experiment experimentid name label title sample source author user operator "
    "version seed beta β temperature temp t model lattice system qubit nqubit numqubit qubitcount "
    "site nsite numsite nspin status state chainbreakfraction",
    Meaning.REMARK: "doi license energy energies numsetting nsetting schema skipped",
}
_MEANINGS = {
    name: meaning for meaning, names in reversed(_NAMES.items()) for name in names.split(" ")
}
# As a plural it is the number of shots, and not the number of one shot.
_MEANINGS["shots"] = Meaning.TOTAL
_MEANINGS["variables"] = Meaning.QUBITS


def meaning_of(name: object) -> Meaning:
    """The meaning of a field. In ``metadata.beta``, and in ``flips.meas``, either end may tell.

    >>> meaning_of("Num. occurrences").name, meaning_of("metadata.job_id").name
    ('COUNT', 'CONDITION')
    """
    parts = str(name).split(".")
    for part in (name, parts[-1] or name):
        key = re.sub(r"^(unnamed|level|skipped)\d+$", r"\1", column_key(part))
        if key or not str(part).strip(" #"):
            for spelling in (key, key.removesuffix("s") or key, key.removeprefix("is") or key):
                if spelling in _MEANINGS:
                    return _MEANINGS[spelling]
    outer = meaning_of(parts[0]) if len(parts) > 1 else None
    return outer if outer in (Meaning.FLIPS, Meaning.REMARK) else Meaning.UNKNOWN

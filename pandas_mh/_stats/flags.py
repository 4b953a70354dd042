"""The flags of the ``note`` column, as bits so that a whole column is set at once."""

NO_INFORMATION = 1 << 0
CONSTANT = 1 << 1
ALL_MISSING = 1 << 2
ZERO_CELL = 1 << 3
CORRECTED = 1 << 4
UNADJUSTED = 1 << 5
SPARSE = 1 << 6
STRATA_DIFFER = 1 << 7
OPPOSITE = 1 << 8
ONE_STRATUM = 1 << 9
THIN = 1 << 10
LEFT_OUT = 1 << 11
ONE_ARM = 1 << 12
CASE_CONTROL = 1 << 13
ALLELES = 1 << 14
UNORDERED_EXPOSURE = 1 << 15
UNORDERED_OUTCOME = 1 << 16
PARTLY_TESTED = 1 << 17
ONE_GROUP = 1 << 18
HEAVY_TIES = 1 << 19
FEW_CLUSTERS = 1 << 20
HAZARDS = 1 << 21
NOT_TESTED = 1 << 22

_WORDS = {
    NO_INFORMATION: "no information",
    CONSTANT: "constant column",
    ALL_MISSING: "all missing",
    ZERO_CELL: "zero cell",
    CORRECTED: "corrected",
    UNADJUSTED: "unadjusted",
    SPARSE: "sparse",
    HEAVY_TIES: "heavy ties",
    FEW_CLUSTERS: "few clusters",
    STRATA_DIFFER: "strata differ",
    OPPOSITE: "opposite directions",
    NOT_TESTED: "homogeneity not tested",
    PARTLY_TESTED: "left out of homogeneity",
    ONE_STRATUM: "fewer than two informative strata",
    ONE_GROUP: "fewer than two informative groups",
    THIN: "strata too thin",
    LEFT_OUT: "strata left out",
    ONE_ARM: "lacks an arm",
    CASE_CONTROL: "no marginal measure in a case-control sample",
    ALLELES: "no marginal measure for alleles",
    HAZARDS: "no marginal measure for hazards",
    UNORDERED_EXPOSURE: "exposure has no order",
    UNORDERED_OUTCOME: "outcome has no order",
}


def words(flags: int) -> str:
    return "; ".join(text for bit, text in _WORDS.items() if flags & bit)

"""The one home of each default that both the Python functions and the command line have. It imports nothing heavy."""

from pathlib import Path

# Folders
DATA_FOLDER = Path("lsoa-risk-data")
DEMO_FOLDER = Path("lsoa-risk-demo")
INDEX_FOLDER = Path("lsoa-risk-index")
DEMO_AREAS = 32_844  # as many as England has

# The risk model
METHOD = "published"
K1 = 2500  # neighbours in predictor space
K2 = 250  # neighbours on the map
KERNEL = "tricube"
REFERENCE_CLASS = 2  # from which case E fits every area
FOLDS = 10
GROUPS = 10  # deciles

# Mortality models and their projection
STARTS = 8
MAX_ITERATIONS = 1000
PATHS = 2000
SEED = 1
DYNAMICS = "coherent"
FADE = 20  # years over which the drift of the gaps between groups falls to 0
COHORT = "walk"
UNCERTAINTY = "full"
JUMP_OFF = "fitted"
CHAINS = 4
DRAWS = 1000  # in each chain
LIKELIHOOD = "auto"

# Affluence groups
INCOME_WEIGHT = 15
WEALTH_WEIGHT = 1
LOCKDOWN = 67  # the age from which people keep their group

# Portfolios
CASE = "C"  # average care homes
CONVERGE_AT = 110  # the age at which every risk has faded to 1

# In the program's own processes. At Python's 700, looking for garbage among the libraries' objects takes seconds.
NEW_OBJECTS_BEFORE_COLLECTING = 100_000

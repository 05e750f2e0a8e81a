"""The largest inputs that are accepted. Each is checked before the memory is allocated."""

SPECIFICATION_BYTES = 1_000_000
CSV_BYTES = 20_000_000
# As far as the last cell that holds anything.
TABLE_COLUMNS = 16_384
TABLE_CELLS = 20_000_000
TEXT_DOCUMENT_BYTES = 10_000_000
WORD_BYTES = 100_000_000
UNPACKED_WORD_BYTES = 200_000_000
UNPACKED_WORD_TEXT_BYTES = 30_000_000

PERIODS = 500
CLUSTERS = 100_000
PEOPLE = 100_000_000
SIZE = 10_000_000
SEQUENCES = 2_000
SOLVED_STEPS = 100
CONDITIONS = 50
CONTRASTS = 100
OUTCOMES = 20
# Under `co-primary` or `any primary`. Each further one makes their joint chance ten times the work.
JOINT_OUTCOMES = 5
LOOKS = 20
# What each look must add, as a share of the final information.
LEAST_NEW_INFORMATION = 0.001
COVARIATES = 100
CONTRAST_NESTING = 50
SCENARIOS = 1_000_000
REPLICATES = 10_000_000
SIMULATED_SCENARIOS = 1_000
PANELS = 12

# Squares and reciprocals of numbers in this range stay far from overflow.
LARGEST_NUMBER = 1e30
SMALLEST_NUMBER = 1e-30

# Distinct groups of clusters x rows x the larger of rows and fixed effects.
MODEL_CELLS = 25_000_000
# Periods, times the patterns of dropout and the groups in a block, where those are not absorbed.
LAYER_ROWS = 1_500
SIMULATED_CELLS = 2_000_000
SIMULATED_COUNTS = 5_000
DATASET_ROWS = 5_000_000
MATRIX_ROWS = 2_000

# Up to these R has a row for each observation, and beyond them one for each mean.
R_PEOPLE = 5_000
R_PEOPLE_WORK = 20_000_000
R_ROWS = 1_000_000
# Rows x the square of the dense columns: the fixed effects, and the periods of a decay.
R_FIT_WORK = 2_000_000_000

DIAGNOSTICS_SHOWN = 100
SUGGESTIONS = 3
# How many fixes are tried in one specification: this many characters' worth, and few if it reads tables.
FIXES_TRIED, FIXES_TRIED_WITH_TABLES, CHARACTERS_TRIED = 80, 8, 400_000

# For each visitor of the web page.
WEB_QUICK_SECONDS = 30
WEB_SLOW_SECONDS = 300
WEB_MEMORY_BYTES = 1_500_000_000
WEB_UPLOAD_BYTES = 5_000_000
WEB_UPLOADS = 10
WEB_VISITORS = 30

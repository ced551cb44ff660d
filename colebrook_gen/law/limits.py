"""Bounds on a law file, far above real use, that keep a hostile one cheap to refuse."""

FILE_BYTES = 100_000
YAML_DEPTH = 10
YAML_ALIASES = 100
YAML_VALUES = 10_000
EXPRESSION_CHARACTERS = 2_000
EXPRESSION_DEPTH = 60
EXPRESSION_NODES = 600
CONSTANT_NODES = 100_000  # with the constants in it written out
NUMBER_DIGITS = 60
MAGNITUDE = 308
EXPONENT = 400
EXACT_BITS = 10_000
INPUTS = 16
CASES = 20
STEPS = 20
CONDITIONS = 20
USED_FILES = 30  # that one law reads, through any others
STEPS_WITH_USES, CONSTANTS_WITH_USES = 40, 400
PROGRAM_DEPTH = 100  # operations in a row, through constants, steps and cases
NAME_CHARACTERS = 36
ALGEBRA_SECONDS = 20

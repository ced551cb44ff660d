"""`Mapping` to `Kernel`: ordered, named assignments in no language, with constants rounded once."""

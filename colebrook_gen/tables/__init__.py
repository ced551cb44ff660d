"""A law on each row of a table, as people really save them. It runs on the generated code."""

"""Units as pipe engineers type them. pint is imported only when one is met."""

"""The mathematics of the ϖ function, whatever the law."""

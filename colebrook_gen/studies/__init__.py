"""Questions about a law: solve, compare and bench."""

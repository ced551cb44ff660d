"""All that people look at: terminal tables, the derivation, pages and plots."""

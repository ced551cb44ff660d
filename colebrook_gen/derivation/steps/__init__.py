"""The forms that steps take, and their derivatives as further steps."""

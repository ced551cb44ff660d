"""What every room needs: errors, text, files and templates."""

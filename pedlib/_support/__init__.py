"""What the rest leans on, and no reader needs: checks of arguments, files, limits, progress and records."""

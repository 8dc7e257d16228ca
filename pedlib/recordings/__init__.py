"""Read, write, find and download trajectory files."""

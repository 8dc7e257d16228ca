"""Speed, growth and accuracy, measured side by side. Run with `make bench`."""

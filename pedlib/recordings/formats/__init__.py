"""One reader for each kind of file. Each returns a `Sheet`, and none guesses a unit or a rate."""

"""A module for each kind of file, with `read(path, hints)`. Tables of text are in `tables`."""

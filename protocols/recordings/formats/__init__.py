"""One module for each kind of file, with `read(path, hints)`. Text tables are in `tables`."""

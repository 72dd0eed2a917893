"""One module for each command, or for a family of small ones."""

"""The wearer's board: which cells are offered, which is meant, and what it does."""

"""Learning in use: training again on the lessons of the board, and taking only a better model."""

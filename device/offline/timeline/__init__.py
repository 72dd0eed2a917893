"""One timeline of what a journal recorded: states, faults, decisions and switchings."""

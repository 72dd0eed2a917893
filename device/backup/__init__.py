"""Backups, which carry a wearer's configuration, models, boards and words to another card."""

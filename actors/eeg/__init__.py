"""EEG conditioning and classification."""

"""Causal signal processing that EEG and NIRS share. It needs only numpy."""

"""Prediction: how likely each letter and word is to come next in the wearer's message."""

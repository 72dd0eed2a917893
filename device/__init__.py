"""The product: configuration, wiring, training and the command line."""

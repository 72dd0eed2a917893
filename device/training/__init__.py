"""From cued recordings to a model. Only this package imports scipy and scikit-learn."""

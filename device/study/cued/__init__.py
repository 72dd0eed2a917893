"""Each paper's own study. A module has `study(method)`, the paper's `TEST`, and `QUESTIONS`.

Over people, every row's fusion is tested against its EEG alone. `QUESTIONS` are further tests, each
of whether one cell, given as (measure, sensors), is greater than another.
"""

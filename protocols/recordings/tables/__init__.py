"""Tables of text and workbooks: plain ones, and those of vendors' programs."""

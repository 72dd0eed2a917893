"""Read text tables and workbooks, both plain ones and those from vendors' programs."""

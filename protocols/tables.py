"""Cells of the CSV tables that we write."""


def as_text(cell: object) -> object:
    """Keep a spreadsheet from running a name as a formula, by the usual leading apostrophe."""
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    return cell if cell[1:].replace(".", "", 1).isdigit() else f"'{cell}"

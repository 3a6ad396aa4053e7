"""Writes measured tables into the manual, between the markers that name them."""

from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
_END = "<!-- end of table -->"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines) + "\n"


def write_table(page, name, text):
    path = DOCS / page
    before, start, rest = path.read_text().partition(f"<!-- table: {name} -->\n")
    if not start:
        raise LookupError(f"{path} has no place for the table {name!r}.")
    path.write_text(f"{before}{start}\n{text}\n{_END}{rest.partition(_END)[2]}")

"""`python -m tools.tables`: write each table between its two comments in the pages."""

import re
from pathlib import Path

from fetlab.lab.study import markdown_table
from tools.tables import papers, results

ROOT = Path(__file__).parents[2]
PAGES = (ROOT / "README.md", ROOT / "docs" / "claims.md", ROOT / "docs" / "results.md")
TABLES = papers.TABLES | results.TABLES
# The first comment has a table's name, and may have an argument for it after a colon.
BLOCK = re.compile(r"(<!-- table (\w+)(?:: (.+?))? -->\n).*?(<!-- end -->)", re.DOTALL)


def refreshed(text: str) -> str:
    """A page with its tables as the benchmarks' files give them."""

    def block(found: re.Match[str]) -> str:
        opening, name, argument, closing = found.groups()
        rows = TABLES[name](argument) if argument else TABLES[name]()
        return f"{opening}{markdown_table(rows)}\n{closing}"

    return BLOCK.sub(block, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")

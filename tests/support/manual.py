import re
from pathlib import Path

PROJECT = Path(__file__).parents[2]
DOCS, EXAMPLES = PROJECT / "docs", PROJECT / "examples"


def blocks(page, languages):
    """(language, text) for each block of code on a page of the manual."""
    return re.findall(rf"```({languages})\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)

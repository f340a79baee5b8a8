"""Write the tables of docs/python.md from the docstrings: python tests/api_page.py"""

import inspect
from importlib import import_module
from pathlib import Path

PACKAGES = ("cohgraph", "cohgraph_ingest", "cohgraph_queries", "cohgraph_app")


def api_tables():
    sections = []
    for package in map(import_module, PACKAGES):
        rows, constants = [], []
        for name in sorted(package.__all__, key=str.casefold):
            value = getattr(package, name)
            if callable(value):
                summary = " ".join(inspect.getdoc(value).partition("\n\n")[0].split())
                rows.append(f"| `{name}{'()' * (not inspect.isclass(value))}` | {summary} |\n")
            else:
                constants.append(f"`{name}`")
        table = (
            f"## {package.__name__}\n\n| Name | What it is or does |\n|---|---|\n{''.join(rows)}"
        )
        sections.append(table + f"\nConstants: {', '.join(constants)}.\n" * bool(constants))
    return "\n".join(sections)


if __name__ == "__main__":
    page = Path(__file__).parents[1] / "docs/python.md"
    page.write_text(page.read_text().partition("## cohgraph\n")[0] + api_tables())

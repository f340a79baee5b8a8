"""Write the lists of names in docs/python.md: python tests/api_page.py"""

import inspect
from importlib import import_module
from pathlib import Path

PACKAGES = ("cohgraph", "cohgraph_ingest", "cohgraph_queries", "cohgraph_app")


def kind_of(value):
    return "Classes" if inspect.isclass(value) else "Functions" if callable(value) else "Constants"


def api_lists():
    sections = []
    for package in map(import_module, PACKAGES):
        names = {"Functions": [], "Classes": [], "Constants": []}
        for name in sorted(package.__all__, key=str.casefold):
            names[kind_of(getattr(package, name))].append(f"`{name}`")
        lines = [f"- {kind}: {', '.join(own)}.\n" for kind, own in names.items() if own]
        sections.append(f"## {package.__name__}\n\n{''.join(lines)}")
    return "\n".join(sections)


if __name__ == "__main__":
    page = Path(__file__).parents[1] / "docs/python.md"
    page.write_text(page.read_text().partition("## cohgraph\n")[0] + api_lists())

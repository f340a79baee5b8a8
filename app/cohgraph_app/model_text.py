"""A model's tables as text for people, for the terminal, the explorer and the report."""

from typing import Any

import pandas as pd

from cohgraph import LEVEL, MEASURES, counted, listing
from cohgraph_app.tabular import figure_text
from cohgraph_queries import LIFESPAN, Model, Verdict

_MOST_ROWS = 12  # of a term; beyond that, only the significant ones and the strongest are listed
FAMILIES = {
    "atlas": "Atlas",
    "summary": "Summary measures",
    "scalp": "FU size on the scalp",
    "connections": "Connections",
    "maps": "Whole maps",
}


def model_headline(model: Model) -> str:
    settings = model.settings
    count = counted(int(model.subjects["n"].sum()), "subject")
    parts = [MEASURES[settings.measure].label, count, *settings.where]
    steps = sorted(set(model.effects["timestep"].dropna()))
    parts += [listing(model.effects["band"].unique())]
    parts += [f"timestep {listing(steps)}"] if any(steps) else []
    parts += [f"without {', '.join(settings.exclude)}"] if settings.exclude else []
    return f"{model.formula}: {', '.join(parts)}, analysis {settings.analysis}"


def term_title(term: str) -> str:
    return term.replace(":", " by ").replace("_", " ")


def tests_of(model: Model, term: str) -> pd.DataFrame:
    """The term's tests, of every family."""
    tables = (model.effects, model.clusters, model.maps.assign(family="maps"))
    tests = pd.concat([own for own in tables if len(own)], ignore_index=True)
    return tests[tests["term"] == term]


def verdict_of(model: Model, term: str) -> Verdict:
    return next(one for one in model.verdicts if one.term == term)


def verdict(model: Model, term: str, claim: str) -> str:
    """The answer to whether a claim holds, such as "the groups differ"."""
    p = verdict_of(model, term).p
    if p < LEVEL:
        return f"Yes, {claim} (p = {p:.2g}, over all its tests)."
    return f"The tests do not show that {claim} (p = {p:.2g}). {_still_possible(model, term)}"


def _still_possible(model: Model, term: str) -> str:
    """The interval of the first measure, in the band and timestep where it reaches farthest."""
    metric = next(iter(model.titles))
    effects = model.effects.query("term == @term and metric == @metric").dropna(subset="estimate")
    slots = ["band", "timestep"] if effects["timestep"].notna().all() else ["band"]
    spreads = model.values.groupby(slots)[metric].std().rename("spread")
    effects = effects.join(spreads, on=slots).query("spread > 0")
    if effects.empty:
        return "That is no proof of no effect."
    variables = model.terms.variables
    (names,) = (own for own in model.terms.terms if ":".join(own) == term)
    numbers = list(filter(variables.is_number, names))
    reach = effects[["ci_low", "ci_high"]].abs().max(axis=1) / effects["spread"]
    row = effects.iloc[reach.argmax()]
    size = reach.max() * variables.between[numbers].std().prod()
    per = f" per SD of {' and of '.join(numbers)}" * bool(numbers)
    when = f" at timestep {row['timestep']}" * bool("timestep" in slots and row["timestep"])
    return (
        f"{model.titles[metric]} in {row['band']}{when} may still have an effect of up to "
        f"{size:.2g} SD{per} (95% interval {row['ci_low']:.3g} to {row['ci_high']:.3g})."
    )


def listed(table: pd.DataFrame, most: int = _MOST_ROWS) -> pd.DataFrame:
    """A term's rows if they are few; else those that are significant, and at least the best."""
    by_term = table.groupby(["term", "family"] if "family" in table else "term")["p_corrected"]
    is_few = by_term.transform("size") <= most
    is_best = by_term.rank("first") == 1
    return table[is_few | is_best | (table["p_corrected"] < LEVEL)]


def effects_table(model: Model) -> pd.DataFrame:
    rows = listed(model.effects)
    columns: dict[str, Any] = {
        "Subjects": rows["n"],
        "F": rows["F"].map(figure_text),
        "df": [f"{a}, {b}".replace("<NA>, <NA>", "") for a, b in rows[["df1", "df2"]].values],
        "Partial η²": rows["eta_squared"].map(figure_text),
    }
    return _opening(model, rows).assign(
        **columns,
        **_estimates(rows),
        **_p(rows),
    )


def contrasts_table(model: Model) -> pd.DataFrame:
    rows = listed(model.contrasts)
    pairs = [f"{a} minus {b}" for a, b in rows[["first", "second"]].values]
    return _opening(model, rows).assign(Contrast=pairs, **_estimates(rows), **_p(rows))


def means_table(model: Model) -> pd.DataFrame:
    """Those behind each significant effect, and behind each term's best."""
    behind = [model.means_of(row) for row in listed(model.effects, 0).to_dict("records")]
    rows = pd.concat(behind)
    table = _opening(model, rows).assign(Cell=rows["cell"], Of=rows["kind"], **_estimates(rows))
    if rows["not_adjusted_for"].any():
        table["Not adjusted for"] = rows["not_adjusted_for"]
    return table


def wholes_table(model: Model) -> pd.DataFrame:
    """The clusters and the tests of whole maps: the significant ones, and the best of each kind."""
    parts = [listed(own, 0) for own in (model.clusters, model.maps.assign(family="maps", size=0))]
    rows = pd.concat([part for part in parts if len(part)], ignore_index=True)
    rows = rows.sort_values(
        "term", key=lambda t: t.map(list(model.relabelings).index), kind="stable"
    )
    extent = [
        counted(size, "electrode" if family == "scalp" else "pair") if size else ""
        for family, size in rows[["family", "size"]].values
    ]
    return _opening(model, rows.assign(metric=rows["family"].map(FAMILIES))).assign(
        Extent=extent, **_p(rows)
    )


def _opening(model: Model, rows: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "Term": rows["term"],
            "Measure": rows["metric"].map(lambda name: model.titles.get(name, name)),
            "Band": rows["band"],
        }
    )
    if not model.effects["timestep"].fillna(0).any():
        return table
    steps = rows["timestep"].astype(str).where(rows["metric"] != LIFESPAN, "all")
    return table.assign(Timestep=steps)


def _estimates(rows: pd.DataFrame) -> dict[str, list[str]]:
    known = rows[["estimate", "ci_low", "ci_high"]].astype(float).values
    return {
        "Estimate": ["" if pd.isna(value) else f"{value:.3g}" for value, _, _ in known],
        "95% interval": [
            "" if pd.isna(v) else f"{low:.3g} to {high:.3g}" for v, low, high in known
        ],
    }


def _p(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {"p": rows["p"].map(figure_text), "Corrected p": rows["p_corrected"].map(figure_text)}

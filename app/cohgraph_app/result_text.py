"""A model or a comparison as text and tables, for the terminal, the explorer and the report."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from cohgraph import LEVEL, MEASURES
from cohgraph.notices.wording import omission_lines, warning_lines
from cohgraph.settings.metrics import LIFESPAN
from cohgraph.words.lists import counted, listing
from cohgraph.words.remedies import Style, in_flags
from cohgraph_app.tabular import cell_text, column_title, figure_text, to_text
from cohgraph_queries import Checked, Comparison, Finding, Model, Verdict
from cohgraph_queries.models.balance import FACTS
from cohgraph_queries.models.findings import strongest

_MOST_ROWS = 12  # of a term; beyond that, only the significant ones and the strongest are listed
CHECK_TITLES = {
    "clean": "Cleaned",
    "laplacian": "Laplacian",
    "rest": "REST",
    "lagged": "No zero lag",
    "leave-one-out": "A subject less",
    "electrode": "An electrode less",
    "technique": "Acquisition",
    "density": "Same density",
    "detector": "Other detector",
}
FAMILIES = {
    "outcome": "Outcome",
    "atlas": "Atlas",
    "summary": "Summary measures",
    "topology": "Topology",
    "scalp": "FU size on the scalp",
    "connections": "Connections",
    "maps": "Whole maps",
}


class Place(NamedTuple):
    """A term in one band and timestep."""

    term: str
    band: str
    timestep: int | None


def families(model: Model) -> dict[str, str]:
    return FAMILIES | {"scalp": f"FU size on the {model.layout.space}"}


def model_of(result: Comparison | Model) -> Model:
    return result if isinstance(result, Model) else result.model


def as_text(result: Comparison | Model, *, details: bool) -> str:
    model = model_of(result)
    paragraphs = [
        headline(model),
        "\n".join(model.answer),
        "\n".join([to_text(answer_table(model)), *footnotes(result)]),
        "\n".join([to_text(holds_table(model)), *check_notes(model)]) if model.robustness else "",
        "\n".join(f"Warning: {text}" for text in (remarks(model) if details else model.caveats)),
    ]
    if details:
        paragraphs += (f"{name}\n{to_text(own)}" for name, own in detail_tables(result).items())
    else:
        paragraphs.append("--details lists every warning and more tests; --report draws them.")
    return "\n\n".join(filter(None, paragraphs))


def headline(model: Model) -> str:
    settings, terms = model.settings, ", ".join(model.relabelings)
    count = counted(len(model.terms.variables.between), "subject")
    sides = [f"{model.formula}={side}" for side in model.terms.sides]
    outcome = model.terms.variables.outcome
    tested = outcome.replace("_", " ") if outcome else MEASURES[settings.measure].label
    parts = [tested + " on the cortex" * bool(model.scope), count]
    parts += [rule for rule in settings.where if rule not in sides]
    steps = sorted(set(model.effects["timestep"].dropna()))
    parts += [listing(model.effects["band"].unique())]
    parts += [f"timestep {listing(steps)}"] if any(steps) else []
    parts += [f"change of {change}"] if (change := model.terms.variables.change) else []
    parts += [f"without {', '.join(settings.exclude)}"] if settings.exclude else []
    parts += ["as stored"] * settings.as_stored
    parts += [f"analysis {settings.analysis}", *["simulated data"] * model.simulated]
    what = " against ".join(model.terms.sides) or model.formula
    return f"{what}{f' (terms {terms})' * bool(model.verdicts[1:])}: {', '.join(parts)}"


def term_title(term: str) -> str:
    return term.replace(":", " by ").replace("_", " ")


def place_title(band: str, timestep: Any, metric: str = "") -> str:
    """With the timestep, unless that is the whole recording or a term."""
    has_timestep = pd.notna(timestep) and timestep and metric != LIFESPAN
    return f"{band}, timestep {timestep}" if has_timestep else band


def pair_name(first: str, second: str) -> str:
    return f"{first} to {second}" if "-" in first + second else f"{first}-{second}"


def capital(text: str) -> str:
    """Not of a name such as wPLI."""
    return text.capitalize() if text.islower() else text


def answer_table(model: Model) -> pd.DataFrame:
    """The tests behind the sentences; if there is only one term, band and timestep, all kinds."""
    rows = _findings((own.term, one) for own in model.verdicts for one in _shown(model, own))
    table = _opening(model, rows)
    if (rows["n"] < len(model.terms.variables.between)).any():
        table["Subjects"] = rows["n"].map(cell_text)
    for i, side in enumerate(model.terms.sides):
        means = (model.means_of(row)["estimate"].iloc[i : i + 1] for row in rows.to_dict("records"))
        table[f"Mean {side}"] = ["".join(own.dropna().map(figure_text)) for own in means]
    table = table.assign(
        **_estimates(rows), **{"Corrected p": rows["p_corrected"].map(figure_text)}
    )
    for verdict in model.verdicts:
        if (limit := verdict.limit) and limit.test.estimate is None and len(model.scalp) > 1:
            text = f"{limit.ci_low:.3g} to {limit.ci_high:.3g} ({limit.meaning or 'partial η²'})"
            table.loc[(rows["term"] == verdict.term).idxmax(), "95% interval"] = text
    return table.loc[:, (table != "").any()]


def footnotes(result: Comparison | Model) -> list[str]:
    """What the estimates are; and the difference in power, which can cause one in coherence."""
    model = model_of(result)
    told = "; ".join(f"for {term}, {text}" for term, text in model.meanings.items())
    lines = [f"Estimates: {told}."] if told else []
    shown = {verdict: _shown(model, verdict) for verdict in model.verdicts}
    if more := sum(len(set(verdict.findings) - set(own)) for verdict, own in shown.items()):
        lines.append(f"The details have {counted(more, 'more significant link')}.")
    if model.unreliable:
        poor = (
            f"{model.titles[m]} in {band} ({icc:z.2f})"
            for (m, band), icc in model.unreliable.items()
        )
        lines.append(f"Poor reliability, as the ICC between halves: {listing(poor, 6)}.")
    if any(one.p_corrected is None for own in shown.values() for one in own):
        lines.append("A row without a corrected p is no part of the verdict.")
    if isinstance(result, Comparison) and (test := result.power) and pd.notna(test["p"]):
        whole = " of the whole recording" * bool(result.settings.timestep)
        lines.append(
            f"Power{whole}, {' minus '.join(result.names)}: {test['difference']:+.2f} dB "
            f"(95% interval {test['ci_low']:.2f} to {test['ci_high']:.2f}; p = {test['p']:.3g}, "
            "not corrected)."
        )
    return lines


def holds_table(model: Model) -> pd.DataFrame:
    """A row for each finding that was checked, and a column for each check."""
    table = _opening(model, _findings((one.term, one.finding) for one in model.robustness))
    for check, title in CHECK_TITLES.items():
        found = ({c.check: _outcome(c) for c in one.checks} for one in model.robustness)
        table[title] = [own.get(check, "") for own in found]
    return table.loc[:, (table != "").any()]


def check_notes(model: Model) -> list[str]:
    """What the words of `holds_table` mean, and why a check could not run."""
    checks: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for one in (one for own in model.robustness for one in own.checks):
        if one.holds is None:
            checks["Not run", str(one.note)][CHECK_TITLES[one.check]] = None
        elif one.note and one.check == "laplacian":
            checks["Take care", f"it is {one.note}."][CHECK_TITLES[one.check]] = None
    return [
        "A finding holds if it keeps its direction with an uncorrected p under 0.05. One that does "
        "not is not refuted: see its interval in the details.",
        *(f"{what} ({listing(names)}): {why}" for (what, why), names in checks.items()),
    ]


def who_was_in_it(model: Model) -> list[str]:
    """How many recordings were ingested and tested; then each reason why some were not."""
    table, subjects = model.recordings, len(model.terms.variables.between)
    counts = table["status"].value_counts()
    asked = (
        f"{counted(len(table), 'recording')} of {counted(table['subject'].nunique(), 'subject')}"
    )
    lost = [
        f"{name.capitalize()}: {counts[name]}."
        for name in ("excluded", "left out")
        if name in counts
    ]
    tested = f"{counted(counts['tested'], 'recording')} of {counted(subjects, 'subject')}"
    groups = [f"{n} {name}" for name, n in model.subjects[["group", "n"]].to_numpy() if name]
    tested += f" ({listing(groups, 6)})" * bool(groups)
    lines = [" ".join([f"Ingested for this question: {asked}.", *lost, f"Tested: {tested}."])]
    for (status, reason), own in table[table["status"] != "tested"].groupby(["status", "reason"]):
        lines.append(f"{str(status).capitalize()}, {listing(own['recording'], 6)}: {reason}")
    return lines


def remarks(model: Model, style: Style = in_flags) -> list[str]:
    """Every warning, whether or not it bears on the answer, and everyone who was left out."""
    return [
        *warning_lines(model.notices, style),
        *omission_lines(model.notices, style, len(model.notices)),
    ]


def detail_tables(result: Comparison | Model) -> dict[str, pd.DataFrame]:
    """Those that have rows. Long ones list only the significant rows and the best."""
    model = model_of(result)
    tables = {
        "Effects": _effects(model),
        "Means and slopes": _means(model),
        "Contrasts": _contrasts(model),
        "Clusters": _wholes(model),
        "Balance": _balance(model),
    }
    if model.robustness:
        tables["Checks"] = _checks(model)
    if isinstance(result, Comparison):
        size = "Cohen's dz" if result.design.paired else "Hedges' g"
        rows = pd.concat([result.summary, result.topology], ignore_index=True)
        sizes = {size: rows["effect_size"], "Holm's p": rows["p_holm"]}
        measures = pd.DataFrame({"Measure": rows["metric"].map(result.titles)})
        tables["Effect sizes"] = measures.assign(
            **{k: own.map(figure_text) for k, own in sizes.items()}
        )
    return {name: table for name, table in tables.items() if len(table)}


def pair_table(comparison: Comparison) -> pd.DataFrame:
    """The pairs of the significant components, the largest difference first."""
    labels, (first, second) = comparison.model.layout.labels, comparison.names
    a, b = ((one.network or one.mean).matrix[*comparison.pairs.T] for one in comparison.maps)
    names = [pair_name(labels[i], labels[j]) for i, j in comparison.pairs]
    means = {"Pair": names, f"Mean {first}": a, f"Mean {second}": b, "Difference": a - b}
    p = {k: one.p for one in comparison.components if one.p < LEVEL for k in one.members}
    table = pd.DataFrame(means).join(pd.Series(p, name="p of its cluster"), how="inner")
    return table.sort_values("Difference", key=abs, ascending=False)


def titled_columns(model: Model, table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: model.titles.get(name) or column_title(name))


def _outcome(checked: Checked) -> str:
    return (
        "reverses" if checked.reverses else {True: "holds", False: "no", None: "-"}[checked.holds]
    )


def _findings(found: Iterable[tuple[str, Finding]]) -> pd.DataFrame:
    rows = pd.DataFrame(vars(one) | {"term": term} for term, one in found)
    return rows.astype({"p_corrected": float, "timestep": "Int64", "size": "Int64", "n": "Int64"})


def _checks(model: Model) -> pd.DataFrame:
    each = [(own, one) for own in model.robustness for one in (own.as_tested, *own.checks)]
    rows = pd.DataFrame(vars(one) for _, one in each)
    return _opening(model, _findings((own.term, own.finding) for own, _ in each)).assign(
        Check=rows["check"].replace(CHECK_TITLES),
        **_estimates(rows),
        p=rows["p"].astype(float).map(figure_text),
        Holds=["" if one is own.as_tested else _outcome(one) for own, one in each],
        Note=["" if one.holds is None else one.note or "" for _, one in each],
    )


def _balance(model: Model) -> pd.DataFrame:
    rows = model.balance
    table = pd.DataFrame({"Term": rows["term"]} if model.verdicts[1:] else {})
    return table.assign(
        Fact=[FACTS[name][0].removeprefix("the ") for name in rows["variable"]],
        **_estimates(rows),
        Unit=rows["unit"],
        p=rows["p"].map(figure_text),
        Unbalanced=rows["unbalanced"].map({True: "yes", False: ""}),
    )


def _shown(model: Model, verdict: Verdict) -> list[Finding]:
    best, shown = model.strongest(verdict.term), set(verdict.findings)
    shown -= set([one for one in verdict.findings if one.family == "atlas"][_MOST_ROWS:])
    if len(model.scalp) > 1:
        least = sorted(best, key=lambda one: one.p_corrected)[:1]  # which gives the verdict its p
        others = [verdict.limit.test] if verdict.limit else []
        others += (one for one in least if all(one.p_corrected < x.p_corrected for x in others))
        return [one for one in best if one in shown] or others
    if model.settings.measure == "coherence" and not model.terms.variables.outcome:
        best += strongest(model.tests[model.tests["p_corrected"].isna()], "p")
    kinds = {
        one.metric if one.family in ("summary", "topology") else one.family: one
        for one in best[::-1]
    }
    order = [*model.titles, *FAMILIES]
    rows = (one for one in best if one in shown or one in kinds.values())
    return sorted(rows, key=lambda one: order.index(one.metric))


def _listed(table: pd.DataFrame, most: int = _MOST_ROWS) -> pd.DataFrame:
    """A term's rows if they are few; else those that are significant, and at least the best."""
    keys = ["term", "family"]
    is_few = table.groupby(keys)["p"].transform("size") <= most
    is_best = table.groupby(keys)["p"].rank("first") == 1
    return table[is_few | is_best | (table["p_corrected"] < LEVEL)]


def _effects(model: Model) -> pd.DataFrame:
    rows = _listed(model.effects)
    columns: dict[str, Any] = {
        "Subjects": rows["n"],
        "F": rows["F"].map(figure_text),
        "df": [f"{a}, {b}".replace("<NA>, <NA>", "") for a, b in rows[["df1", "df2"]].values],
        "Partial η²": rows["eta_squared"].map(figure_text),
    }
    return _opening(model, rows).assign(**columns, **_estimates(rows), **_both_p(rows))


def _contrasts(model: Model) -> pd.DataFrame:
    rows = _listed(model.contrasts)
    pairs = [f"{a} minus {b}" for a, b in rows[["first", "second"]].values]
    return _opening(model, rows).assign(Contrast=pairs, **_estimates(rows), **_both_p(rows))


def _means(model: Model) -> pd.DataFrame:
    """Those behind each significant effect, and behind each term's best."""
    behind = [model.means_of(row) for row in _listed(model.effects, 0).to_dict("records")]
    rows = pd.concat(behind)
    table = _opening(model, rows).assign(Cell=rows["cell"], Of=rows["kind"], **_estimates(rows))
    if rows["not_adjusted_for"].any():
        table["Not adjusted for"] = rows["not_adjusted_for"]
    return table


def _wholes(model: Model) -> pd.DataFrame:
    """The clusters and the tests of whole maps: the significant ones, and the best of each kind."""
    rows = _listed(
        model.tests[~model.tests["family"].isin(["outcome", "summary", "atlas", "topology"])], 0
    )
    order = list(model.relabelings)
    rows = rows.sort_values("term", key=lambda terms: terms.map(order.index), kind="stable")
    return _opening(model, rows).assign(Estimate=_estimates(rows)["Estimate"], **_both_p(rows))


def _opening(model: Model, rows: pd.DataFrame) -> pd.DataFrame:
    """The columns that say which test a row is, as far as those differ."""
    names = rows["metric"].map({**families(model), **model.titles})
    if "size" in rows:
        things = rows["family"].map({"scalp": model.layout.noun, "connections": "pair"})
        extents = zip(rows["size"], things, strict=True)
        names += ["" if pd.isna(size) else f" ({counted(size, thing)})" for size, thing in extents]
    steps = rows["timestep"].astype(str).where(rows["metric"] != LIFESPAN, "all")
    columns = {
        "Term": (rows["term"], len(model.verdicts) > 1),
        "Measure": (names, True),
        "Band": (rows["band"], model.effects["band"].nunique() > 1),
        "Timestep": (steps, model.effects["timestep"].fillna(0).any()),
    }
    return pd.DataFrame({name: own for name, (own, is_shown) in columns.items() if is_shown})


def _estimates(rows: pd.DataFrame) -> dict[str, list[str]]:
    known = rows[["estimate", "ci_low", "ci_high"]].astype(float).values
    return {
        "Estimate": ["" if pd.isna(value) else f"{value:.3g}" for value, _, _ in known],
        "95% interval": [
            "" if pd.isna(low) else f"{low:.3g} to {high:.3g}" for _, low, high in known
        ],
    }


def _both_p(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {"p": rows["p"].map(figure_text), "Corrected p": rows["p_corrected"].map(figure_text)}

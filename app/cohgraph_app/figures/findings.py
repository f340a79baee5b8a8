"""A result's main figure: its subjects in the leading measure, and where the effect lies."""

from cohgraph_app.figures import effects, places
from cohgraph_app.figures.scene import Scene, row
from cohgraph_queries import Model


def main_figure(model: Model, zoom: float) -> Scene:
    """Of the term with the least p, in the band and timestep of its first finding or its limit."""
    verdict = min(model.verdicts, key=lambda one: one.p)
    tested = effects.effects_of(model, verdict.term)
    lead = (
        verdict.findings[0] if verdict.findings else verdict.limit.test if verdict.limit else None
    )
    if lead:
        metric = lead.metric if lead.metric in model.titles else next(iter(model.titles))
        is_then = tested["timestep"].isna() | (tested["timestep"] == (lead.timestep or 0))
        there = tested[(tested["metric"] == metric) & (tested["band"] == lead.band) & is_then]
        tested = there if len(there) else tested
    panels = [
        effects.effect_figure(model, effect, 340 * zoom, max(190, 270 * zoom))
        for effect in tested.head(1).to_dict("records")
    ]
    is_plain = not any(map(model.terms.variables.is_number, model.terms.named(verdict.term)))
    if lead and lead.metric not in model.titles and is_plain and not model.terms.variables.change:
        panels = [effects.whole_figure(model, verdict.term, lead, 340 * zoom, max(190, 270 * zoom))]
    heads = places.place_figures(model, verdict.term, lead) if lead and verdict.findings else []
    panels += [draw(270 * zoom) for draw in heads[:1]]
    return row(
        panels or [effects.overview_figure(model, 600 * zoom, term=verdict.term)], 16, top=True
    )

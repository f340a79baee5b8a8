"""Options that commands share, and options made from the fields of a settings class."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import typer

from cohgraph.settings.declaring import flag_for, options_of
from cohgraph_app.cli.console import loading_bars

Db = Annotated[
    str | None,
    typer.Option(
        metavar="FOLDER|ADDRESS",
        help="The study: a folder or a bolt:// address. [default: $COHGRAPH_DB, or cohgraph-study]",
    ),
]
Format = Annotated[
    Literal["table", "json"], typer.Option("--format", help="How to print the result.")
]
Report = Annotated[Path | None, typer.Option(help="Also write this HTML report.")]
Given = dict[str, Any]


class _Flags(NamedTuple):
    fields: list[dataclasses.Field[Any]]
    shown: str | None


def flags(*settings: type, shown: str | None = None) -> Any:
    """In `Annotated[Given, flags(Settings)]`: an option per field; those given fill the dict.

    With the trait that those `shown` have, the help leaves out the others, and all defaults.
    """
    return _Flags([one for kind in settings for one in options_of(kind)], shown)


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command with each `flags` parameter replaced by its options, for Typer to read."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        marker = get_args(parameter.annotation)[-1]
        if isinstance(marker, _Flags):
            groups[name] = [field.name for field in marker.fields]
            parameters += (_parameter(field, marker.shown) for field in marker.fields)
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for group, names in groups.items():
            taken = {name: values.pop(name) for name in names}
            values[group] = {name: value for name, value in taken.items() if value is not None}
        with loading_bars():
            command(**values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameter(field: dataclasses.Field[Any], shown: str | None) -> inspect.Parameter:
    kind: Any = list[str] if get_origin(field.type) is tuple else field.type
    stated = field.default is not None and field.default is not False and field.default != ()
    default = f" [default: {field.default}]" if stated and not shown else ""
    is_hidden = bool(shown and not field.metadata.get(shown))
    flag = flag_for(field)
    if field.default is True:
        flag, default = f"{flag}/--no-{flag[2:]}", " [default: on]" if default else ""
    option = typer.Option(flag, help=field.metadata["help"] + default, hidden=is_hidden)
    return inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )

"""The arguments and flags that verbs share."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterable
from typing import Any

import click
from click.shell_completion import CompletionItem

from fracc.diagnostics import FraccError, error, printable
from fracc.model import loading
from fracc.model.instance import Instance

Verb = Callable[..., Any]

json_flag = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def takes_model(verb: Verb) -> Verb:
    """Add MODEL, --scenario and --set to a verb, which receives the Instance as its first argument."""

    @click.argument("model", shell_complete=complete_model)
    @click.option("--scenario", metavar="NAME", shell_complete=_complete_scenario, help="Use a scenario's values.")
    @click.option(
        "--set", "settings", metavar="NAME=VALUE", multiple=True, help="Set a parameter, order or initial state."
    )
    @functools.wraps(verb)
    def with_instance(model: str, scenario: str | None, settings: tuple[str, ...], **options: Any) -> Any:
        instance = loading.load(model).with_values(dict(split_assignment("--set", s) for s in settings), scenario)
        for warning in instance.warnings:
            click.echo(warning, err=True)
        return verb(instance, **options)

    return with_instance


def takes_run_options(verb: Verb) -> Verb:
    """Add the flags that choose how to integrate. Each reaches the verb under the name that `Model.run` gives it."""
    flags = (
        click.option("--until", metavar="T", help="End time."),
        click.option("--step", metavar="H", help="Fixed step; selects the predictor-corrector."),
        click.option("--tol", metavar="E", help="Tolerance; selects the adaptive method."),
        click.option("--method", metavar="NAME", help="pece, trapezoid or adaptive."),
        click.option("--history", metavar="KIND", help="fast (the default), or direct: the plain O(N^2) sum."),
        click.option("--estimate/--no-estimate", default=True, help="Estimate the global error (the default)."),
    )
    for flag in reversed(flags):
        verb = flag(verb)
    return verb


def split_assignment(flag: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise error(f"{flag} takes NAME=VALUE, not '{text}'", f"write it without spaces, as in {flag} alpha=0.9")
    return name.strip(), value


def print_json(data: Any) -> None:
    """Print strict JSON. The view that made `data` has already replaced what is not finite."""
    click.echo(json.dumps(data, indent=2, allow_nan=False))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        click.echo(f"warning: {printable(message)}", err=True)


def complete_model(_: click.Context, __: click.Parameter, prefix: str) -> list[CompletionItem]:
    names = [CompletionItem(name) for name in loading.bundled_names() if prefix and name.startswith(prefix)]
    return names or [CompletionItem(prefix, type="file")]


def _complete_scenario(context: click.Context, _: click.Parameter, prefix: str) -> list[str]:
    try:
        instance: Instance = loading.load(context.params.get("model") or "".join(context.args[:1]))
    except FraccError:
        return []
    return [name for name in instance.definition.scenarios if name.startswith(prefix)]

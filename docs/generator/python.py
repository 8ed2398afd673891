"""The pages of functions and of results."""

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

from generator import public
from generator.markdown import either, first_paragraph, link, one_line, prose, table
from generator.signatures import ALIASES, signature, type_names, type_text

import factormodel as fm

TOPICS = {
    "The monthly job": ["run", "write_report", "export"],
    "Reading files": [
        "load_market",
        "load_holdings",
        "load_books",
        "load_host_model",
        "load_settings",
    ],
    "Models": ["estimate", "load_model"],
    "Questions to a model": [
        "what_if",
        "sweep",
        "break_even",
        "optimize",
        "stress",
        "drawdowns",
        "check_limits",
        "liquidity",
        "compare",
        "attribution",
    ],
    "Backtests": ["backtest", "backtest_coins", "backtest_forecasts"],
    "Coins' tails": [
        "tails",
        "conditional_tail",
        "simulated_tail",
        "tail_estimates",
        "tail_estimates_by_k",
        "rolling_tails",
        "vector_at_risk",
    ],
    "Volatility of one series": [
        "fit_garch",
        "rolling_garch",
        "compare_orders",
        "describe_returns",
    ],
}

COMMON_ARGUMENTS = {
    "model": "A risk model, from `estimate` or `load_model`.",
    "market": "Price history, from `load_market`.",
    "holdings": "A book: a file, a DataFrame, weights by name, or the result of `load_holdings`.",
    "benchmark": "A second book, given in the same way, that tracking error is measured against.",
    "as_of": "The last day whose prices are used. Default: the latest.",
    "confidence": "The confidence level of VaR and ES: 0.99, never 99 or 0.01.",
    "horizon": "How far ahead, in the model's days. None stands for the settings' horizon.",
    "events": "Whether the figures include event risk.",
    "funding": 'What pays for the trades: "cash", "pro-rata", or the assets to sell.',
    "settings": "A TOML file, a nested mapping or a `Settings`. "
    "See [which settings apply](../settings.md#which-settings-apply).",
    "seed": "The seed of the random draws. The same seed gives the same figures.",
    "progress": "Called with a line of text at each step; `print` will do.",
}

_MADE_BY_USERS = (fm.EventRisk, fm.PearsonIV)


def functions_page() -> Iterator[str]:
    functions = public.functions()
    if strays := set(functions) ^ {name for names in TOPICS.values() for name in names}:
        raise ValueError(f"TOPICS in {__file__} and __all__ differ in {sorted(strays)}.")
    yield "# Functions"
    yield (
        "Every public function, after `import factormodel as fm`. [Results](results.md) describes\n"
        "what they return, and [Using Python](../python.md) has the conventions and examples."
    )
    rows = [
        (link(topic, topic), ", ".join(link(f"`{name}`", f"fm.{name}") for name in names))
        for topic, names in TOPICS.items()
    ]
    yield table(["Topic", "Functions"], rows)
    yield "A book's risk is a method of the model: [`model.risk`](results.md#riskmodelrisk)."
    yield "## Common arguments"
    yield "These mean the same everywhere, unless a function says otherwise."
    yield table(["Argument", "Meaning"], [(f"`{a}`", b) for a, b in COMMON_ARGUMENTS.items()])
    aliases = [
        (f"`{alias}`", _in_words([f"`{name}`" for name in type_names(union, shorten=False)]))
        for alias, union in ALIASES.items()
    ]
    yield table(["Type", "Stands for"], aliases)
    for topic, names in TOPICS.items():
        yield f"## {topic}"
        for name in names:
            yield f"### fm.{name}"
            yield from _callable(f"fm.{name}", functions[name], "results.md")


def results_page() -> Iterator[str]:
    yield "# Results"
    yield (
        "Every public class, with its attributes and methods. A result's fields cannot be set. In a\n"
        "notebook it shows its main tables. [Functions](python.md) describes what makes each one, and\n"
        "[the arguments that many share](python.md#common-arguments)."
    )
    rows = [
        (link(f"`{kind.__name__}`", kind.__name__), first_paragraph(public.docstring(kind)))
        for kind in public.results()
    ]
    yield table(["Class", "What it is"], rows)
    for kind in public.results():
        yield from _result(kind)
    yield "## Errors"
    errors = [
        (f"`fm.{kind.__name__}`", f"`{kind.__base__.__name__}`", one_line(public.docstring(kind)))
        for kind in public.errors()
    ]
    yield table(["Error", "A kind of", "Meaning"], errors)


def _result(kind: type) -> Iterator[str]:
    yield f"## {kind.__name__}"
    if kind in _MADE_BY_USERS:
        yield signature(f"fm.{kind.__name__}", kind)
    yield prose(public.docstring(kind))
    if kind is fm.Settings:
        yield "[Settings](settings.md) lists every section and key."
    makers = [
        link(f"`fm.{name}`", f"fm.{name}", "python.md")
        for name, function in public.functions().items()
        if kind.__name__ in _words(public.returned(function))
    ]
    if makers:
        yield f"Returned by {either(makers)}."
    members = public.members(kind)
    rows = [
        (f"`{each.name}`", _linked_type(each.kind), one_line(each.description))
        for each in members
        if not each.method
    ]
    yield table(["Attribute", "Type", "Meaning"], rows)
    for each in members:
        if each.method:
            yield f"### {kind.__name__}.{each.name}"
            yield from _callable(each.name, each.method)


def _callable(name: str, function: Callable[..., Any], page: str = "") -> Iterator[str]:
    yield signature(name, function)
    yield prose(inspect.getdoc(function) or "")
    if result := _result_in(type_text(public.returned(function))):
        yield f"See {link(f'`{result}`', result, page)} for the result."


def _words(annotation: Any) -> list[str]:
    return re.findall(r"\w+", type_text(annotation))


def _result_in(type_name: str) -> str | None:
    names = {kind.__name__ for kind in public.results()}
    return next((word for word in re.findall(r"\w+", type_name) if word in names), None)


def _linked_type(annotation: Any) -> str:
    shown = [
        link(f"`{name}`", result) if (result := _result_in(name)) else f"`{name}`"
        for name in type_names(annotation)
    ]
    return _in_words(shown)


def _in_words(alternatives: list[str]) -> str:
    """Without the bar of a union, which would end a table's cell."""
    return either(alternatives).replace(" | ", " or ")

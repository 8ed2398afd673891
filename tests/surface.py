"""Describes the public surface of the installed factormodel, as plain data.

To pin a release, install it and run `python tests/surface.py tests/fixtures/surface/NAME.json`.
"""

import inspect
import json
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import pandas as pd
import typer.main
from helpers import run_cli
from pydantic import BaseModel

import factormodel as fm
from factormodel.cli import app

QUICK = {"tails": {"replications": 50, "paths": 2000}, "backtest": {"years": 1}}
QUICK_TOML = {"# replications = 300": "replications = 50"}

COMMANDS = [
    "run --store new",
    "run --holdings many.csv --store new",
    "update --store new",
    "risk",
    "risk many.csv",
    "whatif --set BTC=5% --sweep ETH",
    "stress",
    "optimize --budget es=5%",
    "liquidity",
    "compare",
    "export",
    "tails BTC --paths 2000",
    "tails BTC ETH --paths 2000",
    "backtest pension.csv --start 2023-11-01",
    "inspect holdings.csv",
    "inspect crypto/BTC-USD.csv",
]

# The other attributes of a model serve the package, as its docstring says.
PARTLY_PUBLIC = {
    "RiskModel": [
        *("as_of", "settings", "exposures", "factor_covariance", "specific_risk", "mapping"),
        *("notes", "coverage", "quality", "covariance", "volatilities", "risk", "save"),
        *("assets", "returns", "factor_returns", "factor_scenarios", "specific_scenarios"),
        *("inputs", "closing_lag", "shared_factors"),
    ],
}

# Members of other results that serve the package, as their docstrings say.
PACKAGE_ONLY = {
    "Market": {"declared_levels", "ever_negative", "file_names"},
    "Holdings": {"positions", "account", "of", "with_positions"},
    "Risk": {"book", "tracking"},
    "MonthlyRun": {"books"},
    "TailStudy": {"options"},
    "VectorAtRisk": {"quantile_map"},
}


def describe_surface(demo):
    """`demo` is the folder of `factormodel demo`, which this changes."""
    with chdir(demo):
        return {
            "functions": {name: arguments(getattr(fm, name)) for name in fm.__all__},
            "results": {name: describe(value) for name, value in results().items()},
            "settings": settings_keys(),
            "flags": flags(),
            "json": json_keys(demo),
        }


def arguments(function):
    if inspect.isclass(function) and issubclass(function, Exception | BaseModel):
        return []
    return [
        {"name": each.name, "kind": each.kind.name, "default": default_of(each)}
        for each in inspect.signature(function).parameters.values()
        if is_public(function, each.name)
    ]


def is_public(owner, name):
    return not name.startswith("_") and name not in PACKAGE_ONLY.get(owner.__name__, ())


def default_of(parameter):
    if parameter.default is parameter.empty:
        return "required"
    is_simple = isinstance(parameter.default, str | int | float | tuple | None)
    return repr(parameter.default) if is_simple else "optional"


def results():
    market = fm.load_market("crypto", "factors", "assets", settings=QUICK)
    model, book = fm.load_model("models"), fm.load_holdings("holdings.csv")
    earlier = fm.load_model("models", "2023-11-30")
    returns = market.coins[["BTC", "ETH"]].pct_change().dropna()
    bitcoin = returns["BTC"]
    risk = model.risk(book, benchmark="policy.csv")
    tested = fm.backtest(market, {"book": {"BTC": 1.0}}, "2023-11-01")
    covariance = 252 * market.factors.cov()
    return {
        "run": fm.run(QUICK, store="scheduled", out="scheduled.xlsx"),
        "load_market": market,
        "load_model": model,
        "RiskModel.diagnostics": dict(model.diagnostics),
        "load_holdings": book,
        "load_host_model": fm.load_host_model(covariance, units="fraction", frequency="annual"),
        "RiskModel.risk": risk,
        "Risk.by": risk.by("Custodian"),
        "EventRisk": fm.EventRisk(),
        "EventRisk.mixture": fm.EventRisk().mixture(0.0, 0.05),
        "PearsonIV": fm.PearsonIV(5.0, 0.1),
        "what_if": fm.what_if(model, book, {"BTC": "5%"}),
        "sweep": fm.sweep(model, book),
        "break_even": fm.break_even(model, book),
        "stress": fm.stress(model, book),
        "optimize": fm.optimize(model, book, budget={"es": 0.05}),
        "check_limits": fm.check_limits(model, book),
        "liquidity": fm.liquidity(model, book),
        "compare": fm.compare(earlier, model, book),
        "backtest": tested,
        "backtest_coins": fm.backtest_coins(market, "BTC", "2023-12-01"),
        "backtest_forecasts": fm.backtest_forecasts(tested.forecasts),
        "tails": fm.tails(market, ["BTC", "ETH"]),
        "tail_estimates": fm.tail_estimates(-bitcoin, market=-returns["ETH"]),
        "tail_estimates_by_k": fm.tail_estimates_by_k(-bitcoin, [50, 60]),
        "conditional_tail": fm.conditional_tail(-bitcoin.tail(500), replications=50),
        "simulated_tail": fm.simulated_tail(-bitcoin.tail(500), paths=2000),
        "rolling_tails": fm.rolling_tails(-bitcoin, last=3),
        "describe_returns": fm.describe_returns(bitcoin),
        "vector_at_risk": fm.vector_at_risk(-returns.tail(100)),
        "fit_garch": fm.fit_garch(bitcoin),
        "rolling_garch": fm.rolling_garch(bitcoin.tail(1003)),
        "compare_orders": fm.compare_orders(bitcoin.tail(500)),
    }


def describe(value, nested=False):
    """A table's columns, a method's arguments, or a result's attributes; else its type."""
    if isinstance(value, pd.DataFrame):
        return {"columns": own_columns(value), "index": list(value.index.names), **attrs(value)}
    if isinstance(value, pd.Series):
        return {"type": "Series", **attrs(value)}
    if inspect.ismethod(value):
        return {"arguments": arguments(value)}
    if type(value) is dict and not nested:
        return {"members": {key: describe(item, nested=True) for key, item in value.items()}}
    kind = type(value)
    if kind.__module__.startswith("factormodel") and not isinstance(value, str):
        if nested:
            return {"type": kind.__name__}
        names = PARTLY_PUBLIC.get(kind.__name__) or [n for n in dir(value) if is_public(kind, n)]
        return {"members": {name: describe(getattr(value, name), nested=True) for name in names}}
    return {"type": "str" if isinstance(value, str) else kind.__name__}


def own_columns(table):
    """Ours are in lower case. The others are named by the data: assets, factors and labels."""
    return [name for name in table.columns if isinstance(name, str) and name.islower()]


def attrs(table):
    return {"attrs": sorted(table.attrs)} if table.attrs else {}


def settings_keys():
    """Each key's default, by its dotted place. `*` stands for a name or a list's entry."""
    schema, found = fm.Settings.model_json_schema(), {}

    def walk(node, place):
        node = node.get("allOf", [node])[0]  # Older releases of pydantic wrap a reference so.
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for key, child in node.get("properties", {}).items():
            default = child.get("default")
            found[place + key] = None if isinstance(default, dict) else default
            walk(child, f"{place}{key}.")
        for inner in ("additionalProperties", "items"):
            if isinstance(node.get(inner), dict):
                walk(node[inner], f"{place}*.")

    walk(schema, "")
    return found


def flags():
    root = typer.main.get_command(app)
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "options": [
                flag for p in command.params if p.param_type_name == "option" for flag in p.opts
            ],
        }
        for name, command in {"": root, **root.commands}.items()
    }


def json_keys(demo):
    settings = (demo / "factormodel.toml").read_text()
    for default, quick in QUICK_TOML.items():
        settings = settings.replace(default, quick)
    (demo / "factormodel.toml").write_text(settings)
    (demo / "many.csv").write_text("Portfolio,Asset,Weight\nA,STOCKS,1\nB,BONDS,1\n")
    return {
        line: sorted(set(key_paths(run_cli(demo, *line.split(), "--json").json)))
        for line in COMMANDS
    }


def key_paths(value, place=""):
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{place}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            if key.islower() and "/" not in key and not key.endswith(".csv"):
                yield f"{place}.{key}"
                yield from key_paths(item, f"{place}.{key}")


def as_text(surface):
    """JSON with an entry a line, so that two releases' files can be compared by eye."""
    parts = []
    for part, entries in surface.items():
        lines = (f" {json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
        parts.append(f'"{part}": {{\n' + ",\n".join(lines) + "\n}")
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run_cli(folder, "demo")
        text = as_text(describe_surface(Path(folder) / "demo"))
    Path(sys.argv[1]).write_text(text)

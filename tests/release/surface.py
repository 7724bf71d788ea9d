"""What a program can rely on: calls, attributes, flags and JSON keys, each as a line of text."""

import contextlib
import inspect
import io
import json
from importlib import import_module

import typer.main

import ou_exits as ox
from ou_exits.cli import main
from ou_exits.cli.app import app

MODULES = ("", ".backtrader", ".paper", ".classical", ".studies", ".comparison")
FAST = "--window 60 --max-pvalue 1"
COMMANDS = (
    f"backtest a.csv --engine fast {FAST} --luck 19",
    f"backtest a.csv b.csv --engine fast {FAST} --luck 0",
    f"levels a.csv {FAST} --entry 0 --all-rules",
    "levels --kappa 0.1 --mean 100 --sigma 1 --price 95",
    "calibrate a.csv",
    f"compare a.csv {FAST}",
    "simulate --bars 5",
    "table",
    f"study a.csv --grid entry=0.8,1 {FAST} --workers 1",
    f"scan a.csv b.csv {FAST} --workers 1",
    f"paper a.csv {FAST} --journal run.db --pace 0",
    "paper status run.db",
)


def _parameters(name, function):
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        place = at if each.kind is each.POSITIONAL_OR_KEYWORD else "keyword"
        plain = isinstance(each.default, str | int | float | None)
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            yield f"{name}({each.name}, {place}, {each.default if plain else '...'})"


def calls():
    for module in (import_module(f"ou_exits{name}") for name in MODULES):
        for short in module.__all__:
            name, thing = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            if inspect.isfunction(thing):
                yield from _parameters(name, thing)
            elif inspect.isclass(thing):
                own = [each for each in thing.__mro__ if each.__module__.startswith("ou_exits")]
                names = {n for c in own for n in (*vars(c), *vars(c).get("__annotations__", ()))}
                names -= {n for c in thing.__mro__ if c not in own for n in vars(c)}
                for attribute in (each for each in names if not each.startswith("_")):
                    yield f"{name}.{attribute}"
                    if inspect.isfunction(method := getattr(thing, attribute, None)):
                        yield from _parameters(f"{name}.{attribute}", method)
    yield from (f"setting {name} = {value}" for name, value in ox.Settings().to_dict().items())


def flags(command=None, name="ou-exits"):
    command = command or typer.main.get_command(app)
    yield from (f"{name} {flag}" for each in command.params for flag in each.opts if flag[0] == "-")
    for word, each in getattr(command, "commands", {}).items():
        yield from flags(each, f"{name} {word}")


def _keys(path, value):
    yield path
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _keys(f"{path}.{key}", each)
    elif isinstance(value, list) and value:
        yield from _keys(f"{path}[]", value[0])


def json_keys():
    """Writes its files in the working folder."""
    a = ox.simulate(1500, half_life=4, ohlc=True)
    a.to_csv("a.csv")
    (a + ox.simulate(1500, half_life=4, seed=1, ohlc=True)).to_csv("b.csv")
    for number, command in enumerate(COMMANDS):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            assert main([*command.split(), "--json"]) == 0, command
        yield from _keys(f"{command.split()[0]} {number}: ", json.loads(output.getvalue()))

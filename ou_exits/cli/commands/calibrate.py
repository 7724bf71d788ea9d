"""`ou-exits calibrate`: the rolling estimate of the process."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ou_exits.cli.options import DataFlags, File, Json, SecondFile, SettingsFlags, with_flags
from ou_exits.cli.output import check_outputs, show, show_json, write
from ou_exits.settings import Settings, warn_of_ignored

FORMAT_VERSION = 1
_SETTINGS = ("estimator", "window", "log_prices", "hedge", "max_pvalue", "session", "session_zone")


@with_flags
def calibrate(
    file: File,
    file2: SecondFile = None,
    *,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the estimate at every bar.")
    ] = None,
    as_json: Json = False,
    data: DataFlags,
    settings: Annotated[SettingsFlags, ("config", "preset", *_SETTINGS)],
) -> None:
    """Estimate the mean, the half-life and whether it reverts, at the last bar and at each."""
    given = settings.load()
    used = {name: getattr(given, name) for name in _SETTINGS}
    chosen = Settings(**used)
    warn_of_ignored(chosen)
    check_outputs(output, inputs=(file, file2, settings.config))

    import pandas as pd

    from ou_exits.engine.runner import calibrate_market
    from ou_exits.estimators.base import STATUSES
    from ou_exits.estimators.calibrator import figure_names
    from ou_exits.estimators.calibrator import figures as columns
    from ou_exits.report.exports import export_table

    calibrated = calibrate_market(data.load(file, file2), chosen)
    market, (records, weights) = calibrated.market, calibrated.chunk.of_spread(0)
    index = market.legs[0].index.rename("time")
    fits = pd.DataFrame(columns(records, weights, figure_names(chosen.estimator)), index=index)
    fits["status"] = pd.Categorical.from_codes(records["status"], list(STATUSES))
    write(output, lambda path: export_table(path, fits, index=True, spare_prices=False))
    gated = "p_revert" not in fits
    reverts = fits["pvalue"] <= chosen.max_pvalue if gated else fits["p_revert"] > 0.5
    passing = fits[(fits["status"] == "ok") & reverts]
    figures = {
        "format": FORMAT_VERSION,
        "names": market.names,
        "bars": len(fits),
        "latest": {"time": index[-1], **fits.iloc[-1].to_dict()},
        "statuses": fits["status"].value_counts(sort=False).to_dict(),
        "gate_open_bars" if gated else "reverting_bars": len(passing),
        "median_half_life": passing["half_life"].median() if len(passing) else None,
        "notes": market.notes,
        "settings": used,
    }
    if as_json:
        show_json(figures)
    else:
        show(_text(figures))


def _text(figures: dict[str, Any]) -> str:
    from ou_exits.marketdata.notes import counted, show_time
    from ou_exits.report.text.formats import chance, number
    from ou_exits.report.text.layout import text_report
    from ou_exits.report.text.sections import PRICE, Section
    from ou_exits.report.text.verdict import block_words

    fit, counts = figures["latest"], figures["statuses"]
    settings = Settings(**figures["settings"]).to_dict()
    gated, sections = "gate_open_bars" in figures, []
    if fit["status"] == "ok":
        verdict = f"At the last bar the half-life is {fit['half_life']:,.1f} bars"
        if not gated:
            verdict += f" if it reverts, and the chance of that is {chance(fit['p_revert'])}."
        elif fit["pvalue"] > settings["max_pvalue"]:
            verdict += ", and the gate is shut: a random walk could well look like this."
        else:
            verdict += ", and the gate is open."
        evidence = "pvalue" if gated else "p_revert"
        pair = ("hedge", "spread") * (len(figures["names"]) == 2)
        rows = [
            [name, number(fit[name], PRICE), number(fit[error], ".2g") if error in fit else ""]
            for name in (*pair, "mean", "kappa", "sigma", "half_life", "theta", evidence)
            for error in [f"{name}_se"]
        ]
        sections.append(Section("At the last bar", rows, ("", "estimate", "standard error")))
    else:
        verdict = f"No estimate at the last bar: {block_words(fit['status'], settings)}."

    passing = figures["gate_open_bars" if gated else "reverting_bars"]
    passed, failed = "the gate was open", block_words("gate", settings)
    if not gated:
        passed, failed = "reversion was the likelier", "a random walk was the likelier"
    tally = {passed: passing, failed: counts["ok"] - passing}
    tally |= {block_words(name, settings): bars for name, bars in counts.items() if name != "ok"}
    rows = [[what, f"{n:,}", f"{n / figures['bars']:.1%}"] for what, n in tally.items() if n]
    notes = [
        f"Where {passed}, the median half-life was {figures['median_half_life']:,.1f} bars."
        if passing
        else "The gate was never open."
        if gated
        else "Reversion was never the likelier."
    ]
    sections.append(Section("Over all bars", rows, ("", "bars", "share"), notes=notes))
    if figures["notes"]:
        sections.append(Section("Data notes", notes=[note.message for note in figures["notes"]]))
    method = f"a window of {settings['window']:,} bars" if gated else "a bank of Kalman filters"
    subtitle = (
        f"{counted(figures['bars'], 'bar')} to {show_time(fit['time'])}; "
        f"{method}{' on log prices' * settings['log_prices']}"
    )
    return text_report(" against ".join(figures["names"]), subtitle, verdict, sections)

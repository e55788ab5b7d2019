"""Compare systems on one test set: the table and the report."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, SymmetricalLogLocator

from seqocr.core.text.bidi import dominant_direction
from seqocr.evaluation.metrics import Reading
from seqocr.evaluation.report import render
from seqocr.evaluation.significance import Counts, interval_over_seeds, p_value_over_seeds

_DISAGREEMENTS = 25
_LEAST_SHOWN_P = 0.0001
_LEARNT_UNDER = 0.5  # CER; a network on CTC's first plateau writes little or nothing


@dataclass(frozen=True)
class Trial:
    """One system's run from one seed, and its readings of the test lines."""

    system: str
    weights: int
    feature_ms: float
    reading_ms: float
    history: list[dict[str, float]]
    readings: list[Reading]


def _by_system(trials: Sequence[Trial]) -> dict[str, list[Trial]]:
    systems = dict.fromkeys(trial.system for trial in trials)
    return {system: [trial for trial in trials if trial.system == system] for system in systems}


def _character_errors(seeds: Sequence[Trial]) -> Counts:
    """(seeds, lines)."""
    return np.array([[reading.errors for reading in trial.readings] for trial in seeds])


def _rate(name: str, errors: Counts, lengths: Counts) -> dict[str, float | None]:
    """The seeds' mean error rate, the ends of its interval, and their standard deviation."""
    rates = errors.sum(1) / lengths.sum()
    low, high = interval_over_seeds(errors, lengths)
    deviation = float(rates.std(ddof=1)) if len(rates) > 1 else None
    return {name: float(rates.mean()), f"{name}_low": low, f"{name}_high": high, f"{name}_deviation": deviation}


def _row(seeds: Sequence[Trial], best: Sequence[Trial]) -> dict[str, Any]:
    references = [reading.reference for reading in seeds[0].readings]
    lengths = np.array([len(reference) for reference in references])
    errors = _character_errors(seeds)
    word_errors = np.array([[reading.word_errors for reading in trial.readings] for trial in seeds])
    has_learnt = bool(errors.mean(0).sum() < _LEARNT_UNDER * lengths.sum())
    is_rival = has_learnt and seeds is not best
    return {
        "system": seeds[0].system,
        **_rate("cer", errors, lengths),
        **_rate("wer", word_errors, np.array([len(reference.split()) for reference in references])),
        "p_against_best": p_value_over_seeds(errors, _character_errors(best), lengths) if is_rival else None,
        "weights": seeds[0].weights,
        "epochs": round(fmean(trial.history[-1]["epoch"] for trial in seeds), 2),
        "training_seconds": round(fmean(trial.history[-1]["seconds"] for trial in seeds), 1),
        "feature_ms": round(fmean(trial.feature_ms for trial in seeds), 3),
        "reading_ms": round(fmean(trial.reading_ms for trial in seeds), 3),
        "seeds": len(seeds),
        "has_learnt": has_learnt,
    }


def comparison_rows(trials: Sequence[Trial]) -> list[dict[str, Any]]:
    """A row for each system, with the means over its seeds. The best comes first, if any has learnt."""
    ranked = sorted(_by_system(trials).values(), key=lambda seeds: _character_errors(seeds).mean())
    return [_row(seeds, ranked[0]) for seeds in ranked]


def _shown_rate(row: dict[str, Any], name: str) -> str:
    spread = "" if row[f"{name}_deviation"] is None else f" ± {100 * row[f'{name}_deviation']:.2f}"
    return f"{row[name]:.2%}{spread} ({row[f'{name}_low']:.1%} to {row[f'{name}_high']:.1%})"


def _shown_p(p_value: float | None) -> str:
    if p_value is None:
        return "best"
    return f"{p_value:.4f}" if p_value >= _LEAST_SHOWN_P else f"<{_LEAST_SHOWN_P}"


def comparison_table(rows: Sequence[dict[str, Any]]) -> list[list[str]]:
    """The rows as people read them, under a header."""
    spread = " ± SD" if rows[0]["seeds"] > 1 else ""
    rates = [f"{name}{spread} (95%)" for name in ("CER", "WER")]
    return [
        ["system", *rates, "p", "weights", "epochs", "training s", "feature ms", "reading ms"],
        *(
            [
                row["system"],
                _shown_rate(row, "cer"),
                _shown_rate(row, "wer"),
                _shown_p(row["p_against_best"]) if row["has_learnt"] else "not learnt",
                f"{row['weights']:,}",
                f"{row['epochs']:.1f}",
                f"{row['training_seconds']:.0f}",
                f"{row['feature_ms']:.2f}",
                f"{row['reading_ms']:.1f}",
            ]
            for row in rows
        ),
    ]


def comparison_csv(rows: Sequence[dict[str, Any]]) -> str:
    """The rows as CSV. No cell holds a user's text, so none can be taken for a formula."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def _charts(trials: Sequence[Trial], rows: Sequence[dict[str, Any]]) -> str:
    """An SVG with a learning curve for each seed, by epochs and by minutes, and each system's accuracy and cost."""
    figure = Figure(figsize=(13, 4), layout="constrained")
    by_epochs, by_minutes, cost = figure.subplots(1, 3)
    for number, row in enumerate(rows):
        colour = f"C{number}"
        for trial in _by_system(trials)[row["system"]]:
            rates = [100 * point["val_cer"] for point in trial.history]
            by_epochs.plot([point["epoch"] for point in trial.history], rates, ".-", color=colour)
            by_minutes.plot([point["seconds"] / 60 for point in trial.history], rates, ".-", color=colour)
        spread = [[100 * max(row["cer_high"] - row["cer"], 0)], [100 * max(row["cer"] - row["cer_low"], 0)]]
        accuracy = 100 * (1 - row["cer"])
        cost.errorbar(row["reading_ms"], accuracy, spread, fmt="o", capsize=3, color=colour, label=row["system"])
    for curves, unit in ((by_epochs, "epochs"), (by_minutes, "minutes")):
        curves.set_yscale("symlog", linthresh=1)  # on a linear scale, every curve would seem to have levelled
        curves.yaxis.set_major_locator(SymmetricalLogLocator(subs=(1, 1.5, 2, 3, 5, 7), linthresh=1, base=10))
        curves.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        curves.set(
            title=f"Learning curves, by {unit}", xlabel=f"{unit} of training", ylabel="validation CER, %", xlim=0
        )
    cost.set(title="Accuracy against cost", xlabel="milliseconds to read a line", ylabel="100 - test CER, %", xlim=0)
    figure.legend(loc="outside right upper", frameon=False)
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "<svg" + stream.getvalue().partition("<svg")[2]


def comparison_report(trials: Sequence[Trial], rows: Sequence[dict[str, Any]], budget: str) -> str:
    """The page that `compare` writes. The lines that it shows are as each system's first seed read them."""
    firsts = [seeds[0] for seeds in _by_system(trials).values()]
    lines = list(zip(*(trial.readings for trial in firsts), strict=True))
    disputed = [readings for readings in lines if len({reading.hypothesis for reading in readings}) > 1]
    disputed.sort(key=lambda readings: -np.ptp([reading.errors for reading in readings]))
    return render(
        "comparison.html",
        budget=budget,
        line_count=len(lines),
        table=comparison_table(rows),
        charts=_charts(trials, rows),
        systems=[trial.system for trial in firsts],
        seeds=rows[0]["seeds"],
        direction=dominant_direction(readings[0].reference for readings in lines),
        disputed=disputed[:_DISAGREEMENTS],
    )

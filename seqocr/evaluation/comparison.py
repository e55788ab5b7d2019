"""The table and the page that compare systems on one test set."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from seqocr.evaluation.metrics import Reading
from seqocr.evaluation.report import render
from seqocr.evaluation.significance import Counts, bootstrap_interval, paired_p_value
from seqocr.text.bidi import dominant_direction

_DISAGREEMENTS = 25


@dataclass(frozen=True)
class Trial:
    """One system's run, and its readings of the test lines."""

    system: str
    weights: int
    feature_ms: float
    reading_ms: float
    history: list[dict[str, float]]
    readings: list[Reading]


def _rate(name: str, errors: Counts, lengths: Counts) -> dict[str, float]:
    """An error rate, with the ends of its interval."""
    low, high = bootstrap_interval(errors, lengths)
    return {name: float(errors.sum() / lengths.sum()), f"{name}_low": low, f"{name}_high": high}


def _rates(readings: Sequence[Reading]) -> dict[str, float]:
    characters = np.array([(reading.errors, len(reading.reference)) for reading in readings])
    words = np.array([(reading.word_errors, len(reading.reference.split())) for reading in readings])
    return _rate("cer", *characters.T) | _rate("wer", *words.T)


def comparison_rows(trials: Sequence[Trial]) -> list[dict[str, Any]]:
    """A row for each system, the best first."""
    errors = {trial.system: np.array([reading.errors for reading in trial.readings]) for trial in trials}
    ranked = sorted(trials, key=lambda trial: int(errors[trial.system].sum()))
    return [
        {
            "system": trial.system,
            **_rates(trial.readings),
            "p_against_best": paired_p_value(errors[trial.system], errors[ranked[0].system]) if rank else None,
            "weights": trial.weights,
            "epochs": trial.history[-1]["epoch"],
            "training_seconds": trial.history[-1]["seconds"],
            "feature_ms": round(trial.feature_ms, 3),
            "reading_ms": round(trial.reading_ms, 3),
        }
        for rank, trial in enumerate(ranked)
    ]


def comparison_table(rows: Sequence[dict[str, Any]]) -> list[list[str]]:
    """The rows as people read them, under a header."""
    return [
        ["system", "CER (95%)", "WER (95%)", "p", "weights", "epochs", "training s", "feature ms", "reading ms"],
        *(
            [
                row["system"],
                *(f"{row[key]:.2%} ({row[key + '_low']:.1%} to {row[key + '_high']:.1%})" for key in ("cer", "wer")),
                "best" if row["p_against_best"] is None else f"{row['p_against_best']:.4f}",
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
    figure = Figure(figsize=(11, 4), layout="constrained")
    curves, cost = figure.subplots(1, 2)
    for row in rows:
        history = next(trial.history for trial in trials if trial.system == row["system"])
        minutes, rates = [point["seconds"] / 60 for point in history], [100 * point["val_cer"] for point in history]
        curves.plot(minutes, rates, marker=".", label=row["system"])
        spread = [[100 * max(row["cer_high"] - row["cer"], 0)], [100 * max(row["cer"] - row["cer_low"], 0)]]
        cost.errorbar(row["reading_ms"], 100 * (1 - row["cer"]), spread, fmt="o", capsize=3)
    curves.set(title="Learning curves", xlabel="minutes of training", ylabel="validation CER, %", xlim=0, ylim=0)
    cost.set(title="Accuracy against cost", xlabel="milliseconds to read a line", ylabel="100 - test CER, %", xlim=0)
    figure.legend(loc="outside right upper", frameon=False)
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "<svg" + stream.getvalue().partition("<svg")[2]


def comparison_report(trials: Sequence[Trial], rows: Sequence[dict[str, Any]], budget: str) -> str:
    """The page that `compare` writes."""
    lines = list(zip(*(trial.readings for trial in trials), strict=True))
    disputed = [readings for readings in lines if len({reading.hypothesis for reading in readings}) > 1]
    disputed.sort(key=lambda readings: -np.ptp([reading.errors for reading in readings]))
    return render(
        "comparison.html",
        budget=budget,
        line_count=len(lines),
        table=comparison_table(rows),
        charts=_charts(trials, rows),
        systems=[trial.system for trial in trials],
        direction=dominant_direction(readings[0].reference for readings in lines),
        disputed=disputed[:_DISAGREEMENTS],
    )

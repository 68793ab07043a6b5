"""`gaitloop evaluate`."""

import argparse
from pathlib import Path

from gaitloop.analysis.evaluation import evaluate
from gaitloop.analysis.trials import parse_classes
from gaitloop.cli.common import Result, print_notes
from gaitloop.decoding.model import load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--classes", help="if these files' events differ, such as fists=1,feet=2")


def execute(args: argparse.Namespace) -> Result:
    model = load_model(args.model)
    found = evaluate(model, args.files, parse_classes(args.classes) if args.classes else None)
    scores = found.scores
    notes = [f"The model was trained on {name}, so these scores flatter it." for name in found.seen]
    print(scores.summary + " Simulated participant." * found.simulated)
    print(f"{scores.correct_commands} of {scores.commands} commands would have been correct.")
    print_notes(notes + found.notes)
    return {
        **scores.model_dump(),
        "classes": model.classes,
        "seen_in_training": found.seen,
        "simulated": found.simulated,
        "notes": notes + found.notes,
    }

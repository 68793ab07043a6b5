"""`gaitloop calibrate`."""

import argparse
from pathlib import Path

from gaitloop.analysis.calibration import calibrate
from gaitloop.analysis.trials import parse_classes
from gaitloop.cli.common import Result, print_notes
from gaitloop.decoding.catalogue import DECODERS
from gaitloop.decoding.model import Model
from gaitloop.errors import GaitloopError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL")
    parser.add_argument("--decoder", help=f"one of: {', '.join(DECODERS)}")
    labels = parser.add_mutually_exclusive_group()
    labels.add_argument("--classes", help="for other programs' files, such as fists=T1,feet=T2")
    labels.add_argument("--onsets", help=argparse.SUPPRESS)
    parser.add_argument("--force", action="store_true", help="replace MODEL if it exists")


def execute(args: argparse.Namespace) -> Result:
    if args.onsets:
        raise GaitloopError(
            "--onsets is for self-paced decoders, and this release has only the cued decoder "
            "cva-lda. Name cued classes with --classes."
        )
    if args.out.exists() and not args.force:
        raise GaitloopError(f"{args.out} already exists. Choose another name, or add --force.")
    if any(args.out.resolve() == file.resolve() for file in args.files):
        raise GaitloopError(f"{args.out} is one of the recordings. Choose another name.")
    model = calibrate(
        args.files, args.decoder, parse_classes(args.classes) if args.classes else None
    )
    model.save(args.out, overwrite=args.force)
    print(f"Saved {args.out}")
    return {"model": args.out, **report(model)}


def report(model: Model) -> Result:
    """Print a calibration's verdict, and return its figures."""
    scores, simulated = model.scores, model.provenance.simulated
    print(f"{scores.headline}{' (simulated participant)' * simulated}.")
    print(f"{scores.summary} Validation: {model.provenance.validation}.")
    print_notes(model.notes)
    return {
        "decoder": model.decoder,
        "score": scores.balanced_accuracy,
        **scores.model_dump(),
        "fit_for_feedback": scores.fit,
        "classes": model.classes,
        "channels": model.channels,
        "validation": model.provenance.validation,
        "simulated": simulated,
        "notes": model.notes,
    }

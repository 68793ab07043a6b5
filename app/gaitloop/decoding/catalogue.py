"""The decoders that can be chosen by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gaitloop.decoding.cva_lda import CvaLdaDesign
from gaitloop.decoding.decoder import Design
from gaitloop.errors import GaitloopError


@dataclass(frozen=True)
class Decoder:
    """`design` adapts the decoder to a list of EEG channels and a sampling rate."""

    title: str
    description: str
    design: Callable[[Sequence[str], float], Design]


DEFAULT_DECODER = "cva-lda"
DECODERS = {
    "cva-lda": Decoder(
        "Band power with CVA and LDA",
        "For cued movement or imagery. It finds the ten pairs of channel and frequency whose "
        "power best tells the classes apart in every run. After Liu, Chen, Lee, Pei and Millán "
        "(2017).",
        CvaLdaDesign,
    ),
}


def find_decoder(name: str) -> Decoder:
    if name not in DECODERS:
        raise GaitloopError(f"There is no decoder '{name}'. Choose from: {', '.join(DECODERS)}.")
    return DECODERS[name]

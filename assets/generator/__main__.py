"""Regenerate the bundled clips, pictures and beep."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .beep import write_beep
from .clips import write_clip
from .pictures import PICTURES, write_picture
from .scenes import SCENES


def main() -> None:
    writers: dict[str, Callable[[Path], None]] = {"sounds/beep.wav": write_beep}
    for name, picture in PICTURES.items():
        writers[f"pictures/{name}.png"] = partial(write_picture, picture=picture)
    for name, scene in SCENES.items():
        writers[f"videos/{name}.mp4"] = partial(write_clip, scene=scene)

    parser = argparse.ArgumentParser(prog="python -m assets.generator", description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="only files whose path contains this")
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parents[1], help="folder (default: assets)"
    )
    arguments = parser.parse_args()
    chosen = [name for name in writers if arguments.only in name]
    if not chosen:
        parser.error(f"no file matches {arguments.only!r}; the files are {', '.join(writers)}")
    for name in chosen:
        path = arguments.out / name
        path.parent.mkdir(parents=True, exist_ok=True)
        writers[name](path)
        print(f"{path}: {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main()

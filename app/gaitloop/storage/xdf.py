"""XDF's chunks: building them, and finding the whole ones in a file."""

import os
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from gaitloop.signal.streams import Array

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def _varint(value: int) -> bytes:
    width = 1 if value < 2**8 else 4 if value < 2**32 else 8
    return bytes([width]) + value.to_bytes(width, "little")


def chunk(tag: Tag, content: bytes, stream_id: int | None = None) -> bytes:
    head = struct.pack("<H", tag) + (b"" if stream_id is None else struct.pack("<I", stream_id))
    return _varint(len(head) + len(content)) + head + content


def _row_type(n_channels: int, dtype: str) -> np.dtype[np.void]:
    value = np.dtype(dtype).newbyteorder("<")
    return np.dtype([("stamp_bytes", "u1"), ("time", "<f8"), ("values", value, (n_channels,))])


def samples_chunk(stream_id: int, times_s: Array, data: Array, dtype: str) -> bytes:
    """(n_channels, n_samples), each sample with its own stamp."""
    rows = np.empty(len(times_s), _row_type(len(data), dtype))
    rows["stamp_bytes"], rows["time"], rows["values"] = 8, times_s, data.T
    return chunk(Tag.SAMPLES, _varint(len(rows)) + rows.tobytes(), stream_id)


def parse_samples(contents: Sequence[bytes], n_channels: int, dtype: str) -> NDArray[np.void]:
    """The rows, each a `time` and `values`, of chunks that `samples_chunk` made."""
    joined = b"".join(memoryview(content)[1 + content[0] :] for content in contents)
    return np.frombuffer(joined, _row_type(n_channels, dtype))


def parse_texts(content: bytes) -> Iterator[tuple[float, str]]:
    """The samples of a chunk that `texts_chunk` made."""
    place = 1 + content[0]
    while place < len(content):
        _, time_s, width = struct.unpack_from("<BdB", content, place)
        start = place + 10 + width
        place = start + int.from_bytes(content[start - width : start], "little")
        yield time_s, content[start:place].decode(errors="replace")


def texts_chunk(stream_id: int, samples: Sequence[tuple[float, str]]) -> bytes:
    parts = [_varint(len(samples))]
    for time_s, text in samples:
        encoded = text.encode(errors="replace")
        parts += [struct.pack("<Bd", 8, time_s), _varint(len(encoded)), encoded]
    return chunk(Tag.SAMPLES, b"".join(parts), stream_id)


def offset_chunk(stream_id: int, sender_time_s: float, offset_s: float) -> bytes:
    return chunk(Tag.CLOCK_OFFSET, struct.pack("<dd", sender_time_s, offset_s), stream_id)


@dataclass(frozen=True)
class Span:
    """Where a whole chunk lies. Its content begins after the tag and any stream id."""

    tag: int
    stream_id: int | None
    start: int
    content: int
    end: int

    def read(self, file: BinaryIO, *, whole: bool = False) -> bytes:
        start = file.seek(self.start if whole else self.content)
        return file.read(self.end - start)


def scan(file: BinaryIO) -> Iterator[Span]:
    """The whole chunks of a file, up to the first that is cut or malformed. It reads no samples."""
    size = file.seek(0, os.SEEK_END)
    start = len(MAGIC)
    while start < size:
        file.seek(start)
        head = file.read(15)
        width = head[0]
        body = start + 1 + width
        end = body + int.from_bytes(head[1 : 1 + width], "little")
        tag = int.from_bytes(head[1 + width : 3 + width], "little")
        has_id = tag in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET, Tag.STREAM_FOOTER)
        content = body + (6 if has_id else 2)
        if width not in (1, 4, 8) or not content <= end <= size:
            return
        stream_id = int.from_bytes(head[3 + width : 7 + width], "little") if has_id else None
        yield Span(tag, stream_id, start, content, end)
        start = end

"""Quick looks at a text column's bytes, which spare most columns a regular expression on every cell.

A column may be a slice of a larger buffer. So each answer is sure one way only, and the slow test settles the rest.
"""

from collections.abc import Iterator

import pyarrow as pa


def surely_lacks(text: pa.ChunkedArray, characters: bytes) -> bool:
    """Return True only if no cell has any of these ASCII characters."""
    return not any(character in data for data in _buffers(text) for character in characters)


def surely_has_only(text: pa.ChunkedArray, characters: bytes) -> bool:
    """Return True only if every cell is made of these ASCII characters."""
    return not any(data.translate(None, characters) for data in _buffers(text))


def _buffers(text: pa.ChunkedArray | pa.Array) -> Iterator[bytes]:
    """Yield the characters of each chunk of a string column."""
    for chunk in text.chunks if isinstance(text, pa.ChunkedArray) else [text]:
        _, _, data = chunk.buffers()
        yield b"" if data is None else data.to_pybytes()

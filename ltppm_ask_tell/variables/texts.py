"""Text among a row's numbers. Its place is held by a NaN whose spare bits are the text's hash.

So a text goes wherever its row goes, and all that computes sees a missing value.
"""

import hashlib
import struct

_QUIET_NAN, _HASH_BYTES = b"\xf8\x7f", 6


def as_kept(text: str) -> str:
    """Without the space around it, and without what UTF-8 cannot write."""
    return text.strip().encode(errors="backslashreplace").decode()


def hash_of(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()[:_HASH_BYTES]


def stand_in(text: str) -> float:
    value: float = struct.unpack("<d", hash_of(text) + _QUIET_NAN)[0]
    return value


def hash_in(value: float) -> bytes | None:
    """None for a number, and for a NaN that stands for nothing."""
    bits = struct.pack("<d", value)
    return bits[:_HASH_BYTES] if bits.endswith(_QUIET_NAN) and any(bits[:_HASH_BYTES]) else None

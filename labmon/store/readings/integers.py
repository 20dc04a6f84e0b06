"""Series of 64-bit integers in about as many bits as their noise has.

A series is kept as it is or as its differences, whichever spans less; then as multiples of a
common step above the least; then as planes of one byte each, with a Huffman code for each plane.
Arithmetic wraps around, so any series comes back exactly.
"""

import struct
import zlib

import numpy as np

from labmon.store.readings.samples import Integers

_HEADER = struct.Struct("<I?BqqQ")  # count, differenced, planes, first, least, step
_RAW_DEFLATE = -9  # the smallest window will do, since only runs of one byte are matched


def _span(series: Integers) -> tuple[int, int]:
    least = int(series.min())
    return least, int(series.max()) - least


def _planes(series: Integers) -> tuple[bytes, list[bytes]]:
    count = len(series)
    least, span = _span(series) if count else (0, 0)
    if span == 0:
        return _HEADER.pack(count, False, 0, 0, least, 1), []
    first = int(series[0])
    differences = series[1:] - series[:-1]
    least_difference, difference_span = _span(differences)
    differenced = difference_span < span
    if differenced:
        series, least, span = differences, least_difference, difference_span
    offsets = (series - np.int64(least)).view(np.uint64)
    # Most series show in a few values that they have no step.
    step = 1 if np.gcd.reduce(offsets[:16]) == 1 else int(np.gcd.reduce(offsets)) or 1
    if step > 1:
        offsets //= np.uint64(step)
    planes = ((span // step).bit_length() + 7) // 8
    table = offsets.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)
    header = _HEADER.pack(count, differenced, planes, first, least, step)
    return header, [table[:, plane].tobytes() for plane in range(planes)]


def pack(*several: Integers) -> bytes:
    """Compress some series, of any lengths, together."""
    parts = [_planes(series) for series in several]
    deflate = zlib.compressobj(wbits=_RAW_DEFLATE, memLevel=7, strategy=zlib.Z_RLE)
    out = [deflate.compress(bytes([len(parts)]) + b"".join(header for header, _ in parts))]
    for _, planes in parts:
        for plane in planes:
            out += deflate.flush(zlib.Z_BLOCK), deflate.compress(plane)
    return b"".join(out) + deflate.flush()


def unpack(packed: bytes | memoryview) -> list[Integers]:
    data = zlib.decompress(packed, _RAW_DEFLATE)
    at = 1 + data[0] * _HEADER.size
    several = []
    for count, differenced, planes, first, least, step in _HEADER.iter_unpack(data[1:at]):
        stored = count - differenced
        series = np.full(count, least, np.int64)
        if planes:
            table = np.zeros((stored, 8), np.uint8)
            for plane in range(planes):
                table[:, plane] = np.frombuffer(data, np.uint8, stored, at)
                at += stored
            series[differenced:] += (table.view("<u8")[:, 0] * np.uint64(step)).view(np.int64)
        if differenced:
            series[0] = first
            series = series.cumsum()
        several.append(series)
    return several

"""Chunks to a stream. Writing, hashing and compression release the GIL, so they run on other cores."""

import hashlib
import struct
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO

from lpccgen.writers.text import Chunk

_BATCH_BYTES = 2**20
_BATCHES_AHEAD = 4
GZIP_LEVEL = 4
GZIP_THREADS = 4
_GZIP_BLOCK = 2**20  # fixed, so that the bytes depend neither on the chunks nor on the threads
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"  # no name, time or system
_WINDOW = 2**15


def write_chunks(
    chunks: Iterable[Chunk], stream: BinaryIO, *, compress: bool, hashed: bool = True
) -> tuple[str, int]:
    """Write all the chunks. Returns the SHA-256 of what was written, if `hashed`, and its length."""
    digest, length = hashlib.sha256(), 0
    consumers: list[Callable[[Chunk], object]] = [digest.update] if hashed else []
    # A pipe can block for ever, and Ctrl-C ends a write only on this thread.
    is_pipe = not stream.seekable()
    if not is_pipe:
        consumers.append(stream.write)
    pending: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        batch: list[Chunk] = []
        batched = 0
        for chunk in _gzipped(chunks) if compress else chunks:
            if is_pipe:
                stream.write(chunk)
            batch.append(chunk)
            length += len(chunk)
            if length - batched >= _BATCH_BYTES:
                for thread, consumer in zip((first, second), consumers, strict=False):
                    pending.append(thread.submit(_feed, consumer, batch))
                batch, batched = [], length
                while len(pending) > _BATCHES_AHEAD * len(consumers):
                    pending.popleft().result()
    for future in pending:
        future.result()
    for consumer in consumers:  # a small file is all here, and has started no thread
        _feed(consumer, batch)
    return digest.hexdigest() if hashed else "", length


def _feed(consumer: Callable[[Chunk], object], batch: list[Chunk]) -> None:
    for chunk in batch:
        consumer(chunk)


def _gzipped(chunks: Iterable[Chunk]) -> Iterator[bytes]:
    """One gzip member whose blocks are deflated side by side, each primed with the text before it."""
    yield _GZIP_HEADER
    checksum, length, before = 0, 0, b""
    pending: deque[Future[bytes]] = deque()
    with ThreadPoolExecutor(GZIP_THREADS) as threads:
        for block in _blocks(chunks):
            pending.append(threads.submit(_deflated, block, before))
            checksum = zlib.crc32(block, checksum)
            length += len(block)
            before = bytes(block[-_WINDOW:])
            if len(pending) > 2 * GZIP_THREADS:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
    yield b"\x03\x00" + struct.pack("<II", checksum, length % 2**32)  # an empty last block, and the trailer


def _deflated(block: Chunk, before: bytes) -> bytes:
    deflater = zlib.compressobj(GZIP_LEVEL, wbits=-15, zdict=before)
    return deflater.compress(block) + deflater.flush(zlib.Z_SYNC_FLUSH)


def _blocks(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    parts: list[Chunk] = []
    room = _GZIP_BLOCK
    for chunk in chunks:
        rest = memoryview(chunk)
        while len(rest) >= room:
            yield b"".join([*parts, rest[:room]])
            parts, rest, room = [], rest[room:], _GZIP_BLOCK
        parts.append(rest)
        room -= len(rest)
    yield b"".join(parts)

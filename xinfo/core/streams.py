"""Random streams that depend on the seed and a purpose, never on how the work was divided."""

import hashlib
import numbers
from dataclasses import dataclass

import numpy as np

from xinfo.core.errors import InputError

Rng = int | np.random.SeedSequence | np.random.Generator | None


def resolve_seed(rng: Rng) -> int:
    """The one integer that a result records, and that reproduces it when passed as ``rng``."""
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    if rng is None or isinstance(rng, np.random.SeedSequence | np.random.Generator):
        # 53 bits survive every JSON reader.
        return int(np.random.default_rng(rng).integers(2**53))
    raise InputError(
        f"rng={rng!r} must be a non-negative integer, a SeedSequence, a Generator or None."
    )


def stream_key(seed: int, *purpose: str | int) -> int:
    """A 64-bit key for the seed and purpose."""
    text = "\0".join(str(part) for part in (seed, *purpose))
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, *purpose))


@dataclass(frozen=True)
class Draws:
    """Some of a test's surrogates. Number n is the same in every block and for every pair."""

    seed: int
    numbers: range
    total: int  # how many the whole test draws

    def each(self) -> list[np.random.Generator]:
        """One generator for each surrogate."""
        return [stream(self.seed, "surrogate", number) for number in self.numbers]

    def shared(self) -> np.random.Generator:
        """A generator for choices that span the test, such as drawing without replacement."""
        return stream(self.seed, "test")

"""Word vectors from WordLlama, whose weights ship in its wheel. Nothing is downloaded."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
DIMENSIONS = 256


@cache
def _model() -> Any:
    import wordllama

    return wordllama.WordLlama.load(dim=DIMENSIONS, cache_dir=Path(wordllama.__file__).parent, disable_download=True)


def embed(texts: Sequence[str]) -> Floats:
    """A vector per text. Its length grows with how much the text says."""
    return _model().embed(list(texts), batch_size=16)  # a batch is padded to its longest text


def is_common(word: str) -> bool:
    """Whether the model has this as a whole word, which it does for several thousand frequent ones."""
    return _model().tokenizer.token_to_id("▁" + word) is not None


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)

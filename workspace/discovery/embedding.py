"""Word vectors from WordLlama, whose weights ship in its wheel. Nothing is downloaded.

Its two data files are read directly, since its code differs between the releases that hold them. Without
them every vector is zero, so nothing is alike in meaning and search goes by words alone.
"""

import importlib.util
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from django.conf import settings
from numpy.typing import NDArray

if TYPE_CHECKING:
    from tokenizers import Tokenizer

logger = logging.getLogger(__name__)

Floats = NDArray[np.floating[Any]]
DIMENSIONS = 256


@dataclass(frozen=True)
class _Model:
    tokenizer: "Tokenizer"
    vectors: Floats  # a row per token


def _load() -> _Model:
    from safetensors.numpy import load_file
    from tokenizers import Tokenizer

    package = importlib.util.find_spec("wordllama")
    if not package or not package.origin:
        raise ModuleNotFoundError("No module named 'wordllama'")
    folder = Path(package.origin).parent
    tokenizer = Tokenizer.from_file(str(folder / "tokenizers" / "l2_supercat_tokenizer_config.json"))
    tokenizer.no_padding()
    tokenizer.no_truncation()
    weights = load_file(folder / "weights" / f"l2_supercat_{DIMENSIONS}.safetensors")
    return _Model(tokenizer, weights["embedding.weight"].astype(np.float32))


@cache
def _model() -> _Model | None:
    if not settings.NEKT_SEARCH_VECTORS:
        return None
    try:
        return _load()
    except Exception as error:  # tokenizers raises the base class
        logger.warning("Search goes by words alone, because the word vectors did not load: %s", error)
        return None


def is_available() -> bool:
    return _model() is not None


def embed(texts: Sequence[str]) -> Floats:
    """A vector per text: the mean of its tokens'. Its length grows with how much the text says."""
    vectors = np.zeros((len(texts), DIMENSIONS), np.float32)
    if model := _model():
        for row, encoded in enumerate(model.tokenizer.encode_batch(list(texts), add_special_tokens=False)):
            if tokens := encoded.ids:
                vectors[row] = model.vectors[tokens].mean(axis=0)
    return vectors


def is_common(word: str) -> bool:
    """Whether the model has this as a whole word, which it does for several thousand frequent ones."""
    model = _model()
    return model is not None and model.tokenizer.token_to_id("▁" + word) is not None


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)

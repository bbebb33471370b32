"""Sentences and their embeddings for the suites, and the command that makes the real ones.

The sentences are the definitions and examples of Princeton's WordNet 3.0, which Debian installs
as wordnet-base. The model is all-MiniLM-L6-v2, of 384 dimensions, in its ONNX form:

    pip install huggingface_hub onnxruntime 'tokenizers<1'
    python -m bench.sentences /usr/share/wordnet FOLDER

The suites then find them if KMEDIAN_SENTENCES names that folder.
"""

import argparse
import os
from pathlib import Path

import numpy as np

from bench import instances
from bench.run import Run

TEXTS = "sentences.txt"
EMBEDDINGS = "sentences.npy"
_MODEL = "Xenova/all-MiniLM-L6-v2"
_BATCH = 64


def kinds(run: Run) -> list[str]:
    """Return the kinds of embeddings that there are: generated ones, and perhaps real ones."""
    if os.environ.get("KMEDIAN_SENTENCES") and not run.options.quick:
        return ["sentences", "generated"]
    run.note("No real sentences were used; `bench/sentences.py` says how to make them.")
    return ["generated"]


def embeddings(kind: str, n: int, seed: int) -> np.ndarray:
    """Return n rows of 384 columns in float32. Beyond the real ones, each is a mix of two."""
    if kind == "generated":
        return instances.embeddings(n, seed=seed).astype(np.float32)
    rows = np.load(Path(os.environ["KMEDIAN_SENTENCES"], EMBEDDINGS), mmap_mode="r")
    rng = np.random.default_rng(seed)
    drawn = rows[np.resize(rng.permutation(len(rows)), n)]
    for first in range(len(rows), n, 10_000):
        more = drawn[first : first + 10_000]
        more += 0.5 * rows[rng.integers(len(rows), size=len(more))]
        more /= np.linalg.norm(more, axis=1, keepdims=True)
    return drawn


def texts(kind: str, n: int, seed: int) -> list[str]:
    """Return n sentences. Generated ones draw their words by Zipf's law, in 50 topics."""
    rng = np.random.default_rng(seed)
    if kind == "generated":
        words = rng.zipf(1.2, (n, 30)) % 20_000
        words = np.where(words < 20, words, words + 97 * rng.integers(50, size=(n, 1)))
        return [" ".join(f"w{word}" for word in row) for row in words.tolist()]
    lines = Path(os.environ["KMEDIAN_SENTENCES"], TEXTS).read_text("utf-8").splitlines()
    return [lines[i] for i in rng.permutation(len(lines))[:n]]


def read_glosses(wordnet: Path) -> list[str]:
    """Return WordNet's distinct definitions and examples, in an order drawn at random."""
    sentences = {
        part.strip(' "')
        for kind in ("noun", "verb", "adj", "adv")
        for line in (wordnet / f"data.{kind}").read_text(encoding="latin-1").splitlines()
        for part in line.partition(" | ")[2].split(";")
    } - {""}
    ordered = sorted(sentences)
    return [ordered[i] for i in np.random.default_rng(0).permutation(len(ordered))]


def embed(sentences: list[str]) -> np.ndarray:
    """Return a row of length 1 for each sentence: the mean of its tokens' vectors."""
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(hf_hub_download(_MODEL, "tokenizer.json"))
    tokenizer.enable_padding()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = onnxruntime.InferenceSession(hf_hub_download(_MODEL, "onnx/model.onnx"), options)
    rows = np.empty((len(sentences), 384), np.float32)
    # Sentences with as many tokens as each other need no padding.
    order = np.argsort([len(tokenizer.encode(sentence)) for sentence in sentences])
    for first in range(0, len(order), _BATCH):
        batch = order[first : first + _BATCH]
        encoded = tokenizer.encode_batch([sentences[i] for i in batch])
        ids = np.array([each.ids for each in encoded])
        mask = np.array([each.attention_mask for each in encoded])
        given = {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids}
        rows[batch] = (model.run(None, given)[0] * mask[:, :, None]).sum(axis=1)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("wordnet", type=Path, help="the folder that holds data.noun")
    parser.add_argument("folder", type=Path, help=f"where {TEXTS} and {EMBEDDINGS} go")
    given = parser.parse_args()
    sentences = read_glosses(given.wordnet)
    (given.folder / TEXTS).write_text("\n".join(sentences), encoding="utf-8")
    np.save(given.folder / EMBEDDINGS, embed(sentences))


if __name__ == "__main__":
    main()

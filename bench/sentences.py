"""Makes the real sentence embeddings that the suites on representatives read.

The sentences are the definitions and examples of Princeton's WordNet 3.0, which Debian installs
as wordnet-base. The model is all-MiniLM-L6-v2, of 384 dimensions, in its ONNX form:

    pip install huggingface_hub onnxruntime 'tokenizers<1'
    python -m bench.sentences /usr/share/wordnet $KMEDIAN_DATA
"""

import argparse
from pathlib import Path

import numpy as np

TEXTS = "sentences.txt"
EMBEDDINGS = "sentences.npy"
_MODEL = "Xenova/all-MiniLM-L6-v2"
_BATCH = 64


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

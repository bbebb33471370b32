"""The file that `proof=` names."""

from collections.abc import Iterator
from contextlib import contextmanager

from kmedian._common.files import OutputFile
from kmedian._model import proof_format as records
from kmedian._model.options import check_path


def check_proof(proof: object) -> OutputFile | None:
    """Refuse at once a path that cannot be written."""
    path = check_path(proof, "proof")
    return None if path is None else OutputFile("proof", path)


@contextmanager
def open_proof(file: OutputFile | None, header: records.Header) -> Iterator[records.Writer | None]:
    """Give a writer whose log takes the file's place if the block ends without an error."""
    if file is None:
        yield None
        return
    with file.writing() as put:
        writer = records.Writer(put)
        writer.write(header)
        yield writer

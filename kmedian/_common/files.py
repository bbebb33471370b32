"""An output file: checked before solving, then written whole or not at all."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from kmedian._errors import InputError


class OutputFile:
    """The path after `flag`. It must end in one of any `suffixes`, and be none of `inputs`."""

    def __init__(
        self, flag: str, name: str, suffixes: tuple[str, ...] = (), inputs: Iterable[str] = ()
    ) -> None:
        self.label = f"{flag} {name}"
        self.suffix = os.path.splitext(name)[1].lower()
        with self._reporting():
            # Through a symbolic link, it is the file at the other end that is replaced.
            self.path = os.path.realpath(name)
            if any(_is_same(self.path, source) for source in inputs):
                raise InputError(f"{self.label} would overwrite the input; choose another name")
            if os.path.exists(self.path) and not os.path.isfile(self.path):
                raise InputError(f"{self.label} is a folder or a device; name a file")
            if suffixes and self.suffix not in suffixes:
                raise InputError(f"{self.label} must end in one of {', '.join(suffixes)}")
            with suppress(FileNotFoundError):
                # Opening to write, without truncating, finds a file that is read-only or locked.
                os.close(os.open(self.path, os.O_WRONLY))
            with self._draft():
                pass

    @contextmanager
    def writing(self) -> Iterator[Callable[[bytes], None]]:
        """Give a way to write a file that takes this one's place, if the block has no error."""
        with ExitStack() as stack:
            with self._reporting():
                draft = stack.enter_context(self._draft())

            def put(data: bytes) -> None:
                with self._reporting():
                    draft.write(data)

            yield put
            with self._reporting():
                draft.flush()
                os.fsync(draft.fileno())
                draft.close()
                with suppress(OSError):
                    shutil.copymode(self.path, draft.name)
                os.replace(draft.name, self.path)

    @contextmanager
    def _draft(self) -> Iterator[BinaryIO]:
        # Not `tempfile`, whose files only their owner may read.
        path = os.path.join(os.path.dirname(self.path), f".kmedian-{os.urandom(8).hex()}.part")
        draft = open(path, "xb")  # noqa: SIM115
        try:
            yield draft
        finally:
            with suppress(OSError):  # a full disk has been reported already
                draft.close()
            with suppress(OSError):
                os.remove(path)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.label} cannot be written ({error.strerror or error}); check that its "
                "folder exists, has room and may be written to"
            ) from None


@contextmanager
def scratch_folder(purpose: str) -> Iterator[str]:
    """Give a temporary folder. A fault of the system within the block is an `InputError`."""
    from tempfile import TemporaryDirectory

    try:
        with TemporaryDirectory() as folder:
            yield folder
    except OSError as error:
        raise InputError(
            f"{purpose} needs a temporary file, which cannot be written "
            f"({error.strerror or error}); make room on that disk, or set TMPDIR to another folder"
        ) from None


def _is_same(path: str, source: str) -> bool:
    """Whether `path` is the input under any name, standard input included."""
    try:
        origin = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(os.stat(path), origin)
    except (OSError, ValueError, AttributeError):
        return False

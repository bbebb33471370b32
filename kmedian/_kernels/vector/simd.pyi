from typing import Final

INSTRUCTION_SET: Final[str]

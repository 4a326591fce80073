"""Reading a line of the shell: node names that have spaces or accents, or that look like numbers."""

import re
import shlex
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from unicodedata import normalize

from cfp_controller.model.errors import InputError

_PING_OPTION_WITH_VALUE = re.compile(r"-[a-zA-Z]*[ceFiIlmMpQsStTwW]")
_PING_LIMIT = re.compile(r"-[a-zA-Z]*[cw]\d*")


class Vocabulary:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        # A keyboard and a file may spell one accent in two ways.
        self._composed = {normalize("NFC", name): name for name in self._exact}

    def find(self, word: str) -> str | None:
        return word if word in self._exact else self._composed.get(normalize("NFC", word))

    def split(self, line: str) -> list[str]:
        """Split as a shell would, but keep a name of several words together even without quotes."""
        try:
            words = shlex.split(line)
        except ValueError as error:
            raise InputError(f'{str(error).lower()}; put a name with a quote in it between " and "') from None
        return self.join(words)

    def join(self, pieces: Iterable[str]) -> list[str]:
        """Put together the words that make up one name."""
        words, joined = list(pieces), []
        while words:
            lengths = range(len(words), 1, -1)
            length = next((n for n in lengths if self.find(" ".join(words[:n]).removeprefix("@"))), 1)
            joined.append(" ".join(words[:length]))
            del words[:length]
        return joined

    def host_meant(self, command: Sequence[str], position: int) -> str | None:
        """The node for whose address this argument stands, if any. `@NAME` always does."""
        word, before = command[position], command[position - 1]
        if word.startswith("@") and (node := self.find(word[1:])):
            return node
        if re.fullmatch(r"[\d.]+", word):  # In `ping -c 3 5` only the 5 is a node.
            program = PurePath(command[0]).name
            pinged = program == "ping" and not _PING_OPTION_WITH_VALUE.fullmatch(before)
            if not pinged and not (program.startswith("iperf") and before in ("-c", "--client")):
                return None
        return self.find(word)


def bounded(command: list[str]) -> list[str]:
    """A script cannot press Ctrl-C, so its `ping` needs a count."""
    if PurePath(command[0]).name == "ping" and not any(map(_PING_LIMIT.fullmatch, command[1:])):
        return [command[0], "-c", "3", *command[1:]]
    return command

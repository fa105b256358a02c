"""Finding the ids that differ from one another only in case, padding or Unicode form."""

import unicodedata
from collections.abc import Collection

from podwave.domain.state.indexes import file_under


def folded(name: str) -> str:
    """The form that all spellings of an id share."""
    if name.isascii():  # nearly always
        return name.strip().lower()
    visible = "".join(char for char in name if unicodedata.category(char) != "Cf")  # such as a byte-order mark
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold()).strip()


class Spellings:
    """Ids of one kind, each with the number of things that use it."""

    def __init__(self) -> None:
        self._uses: dict[str, dict[str, int]] = {}  # folded, as spelled

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spellings) and self._uses == other._uses

    def like(self, name: str) -> Collection[str]:
        """With the name itself, if it is in use."""
        return self._uses.get(folded(name), ())

    def add(self, name: str) -> None:
        uses = self._uses.setdefault(folded(name), {})
        uses[name] = uses.get(name, 0) + 1

    def remove(self, name: str) -> None:
        key = folded(name)
        file_under(self._uses, key, name, self._uses[key][name] - 1 or None)

"""The blocks on stock, filed so that those on one bin are found without looking at the others.

A block matches whatever the case, padding or Unicode form, since a recall must not miss.
"""

from itertools import product

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import Block, StockKey
from podwave.domain.state.spellings import folded

_Scope = tuple[str | None, ...]  # pod, bin, SKU, lot; None for any


class Blocks:
    def __init__(self, history: History) -> None:
        self._history = history
        self._blocks: dict[str, Block] = {}
        self._lifted: set[str] = set()
        self.active: dict[_Scope, dict[str, Block]] = {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Blocks) and vars(self) == vars(other)

    def block(self, name: str) -> Block:
        """A lifted one, if it has not been heard of."""
        if name not in self._blocks:
            self._history.ask(Lookup.BLOCK, name)
        block = self.in_memory(name)
        return block if block and (block.is_active or block.changed_us >= self._history.pruned_us) else Block(name)

    def in_memory(self, name: str) -> Block | None:
        return self._blocks.get(name)

    def on(self, key: StockKey) -> list[Block]:
        scopes = product(*((folded(part), None) for part in key)) if self.active else ()
        return sorted(block for scope in scopes for block in self.active.get(scope, {}).values())

    def file(self, block: Block) -> None:
        for record, entry in (
            (self.in_memory(block.block) or block, None),
            (block, block if block.is_active else None),
        ):
            scope = tuple(part and folded(part) for part in (record.pod, record.bin, record.sku, record.lot))
            file_under(self.active, scope, block.block, entry)
        self._blocks[block.block] = block
        if not block.is_active:
            self._lifted.add(block.block)

    def forget_history(self) -> None:
        for name in self._lifted:
            if not self._blocks[name].is_active:
                del self._blocks[name]
        self._lifted.clear()

"""The blocks on stock, filed so that those on one bin are found without looking at the others.

A block matches whatever the case, padding or Unicode form, since a recall must not miss.
"""

from itertools import product

from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import Block, StockKey
from podwave.domain.state.spellings import folded

_Scope = tuple[str | None, ...]  # pod, bin, SKU, lot; None for any


class Blocks:
    def __init__(self) -> None:
        self._blocks: dict[str, Block] = {}
        self.active: dict[_Scope, dict[str, Block]] = {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Blocks) and vars(self) == vars(other)

    def block(self, name: str) -> Block:
        """A lifted one, if it has not been heard of."""
        return self._blocks.get(name) or Block(name)

    def on(self, key: StockKey) -> list[Block]:
        scopes = product(*((folded(part), None) for part in key)) if self.active else ()
        return sorted(block for scope in scopes for block in self.active.get(scope, {}).values())

    def put(self, block: Block) -> None:
        for record, entry in ((self.block(block.block), None), (block, block if block.is_active else None)):
            scope = tuple(part and folded(part) for part in (record.pod, record.bin, record.sku, record.lot))
            file_under(self.active, scope, block.block, entry)
        self._blocks[block.block] = block

"""Lines that stand twice: once as what was sold, such as a bundle, and once as the goods that it is made of."""

from collections.abc import Container

from podwave.adapters.tables.lines import choices, roles, words
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import word
from podwave.adapters.tables.table import Table

Families = dict[int, list[int]]  # the positions of each parent's children


def find(table: Table, stocked: Container[object] | None) -> Families:
    """By a column that names the parent line, or else by the parent's type."""
    for parent_key in roles.columns(table, Role.PARENT):
        heading, id_keys = table.side[parent_key], roles.columns(table, Role.LINE_ID)
        # Ids of two kinds can be equal by chance, so "parent_item_id" goes with "item_id" if that is there.
        partners = [key for key in id_keys if f"parent{table.side[key]}" == heading] or [*id_keys, "sku"]
        if families := max((_by_link(table, parent_key, key) for key in partners), key=len):
            return families
        if not id_keys and heading.startswith(("parentitemid", "parentline")):
            return _by_position(table, parent_key)
    return _by_type(table, stocked)


def _by_position(table: Table, parent_key: str) -> Families:
    """Without the lines' own ids, a parent is the nearest row above that has none itself."""
    families: Families = {}
    latest: dict[object, int] = {}
    for position, (order, parent_id) in enumerate(zip(table.cells["order"], table.cells[parent_key], strict=True)):
        if not _id(parent_id):
            latest[order] = position
        elif order in latest:
            families.setdefault(latest[order], []).append(position)
    return families


def _by_link(table: Table, parent_key: str, id_key: str) -> Families:
    orders = table.cells["order"]
    ids, parents = ([_id(cell) for cell in table.cells[key]] for key in (id_key, parent_key))
    positions: dict[tuple[object, str], int] = {}
    for position, line_id in enumerate(ids):
        if line_id and line_id != parents[position]:
            positions.setdefault((orders[position], line_id), position)
    families: Families = {}
    for position, parent_id in enumerate(parents):
        if (parent := positions.get((orders[position], parent_id))) is not None:
            families.setdefault(parent, []).append(position)
    return families


def _id(cell: object) -> str:
    """A column with gaps is often written as decimals, and SAP pads with zeros."""
    return "" if word(cell) in words.EMPTY else choices.text(cell).removesuffix(".0").lstrip("0")


def _by_type(table: Table, stocked: Container[object] | None) -> Families:
    orders, skus = table.cells["order"], table.cells["sku"]
    containers = _containers(table)
    families: Families = {}
    for parent in sorted(containers):
        below = []
        for position in range(parent + 1, len(orders)):
            if orders[position] != orders[parent] or position in containers:
                break
            below.append(position)
        if below and skus[below[0]] == skus[parent]:
            families[parent] = below[:1]
        elif not below or skus[parent] in (stocked or ()):
            continue
        elif named_alike := [child for child in below if _are_named_alike(skus[parent], skus[child])]:
            families[parent] = named_alike
        elif stocked is not None and containers[parent] != "configurable":
            families[parent] = below
        else:
            advice = "if the rows below are its parts, give --leave-out with its type"
            table.remark(table.rows[parent], f"kept {{}} of a bundle or the like: {advice}")
    return families


def _are_named_alike(parent: object, child: object) -> bool:
    """Magento joins the parts' SKUs to a bundle's, and a variant's SKU tends to begin with its parent's."""
    return f"-{child}-" in f"-{parent}-" or str(child).startswith(f"{parent}-")


def _containers(table: Table) -> dict[int, str]:
    """The type of each line that may have children, by position."""
    return {
        position: word(cell)
        for key in roles.columns(table, Role.TYPE)
        for position, cell in enumerate(table.cells[key])
        if word(cell) in words.CONTAINERS
    }


def reasons_to_leave_out(table: Table, families: Families, stocked: Container[object] | None) -> list[str | None]:
    """The children are the goods, unless the stock says otherwise."""
    reasons: list[str | None] = [None] * len(table.rows)
    skus, quantities = table.cells["sku"], table.cells["quantity"]
    containers, kept = _containers(table), choices.kept(table, "sku")
    for parent, children in families.items():
        if [skus[child] for child in children] == [skus[parent]]:
            quantities[children[0]] = quantities[parent]  # some exports give a variant's own row a 1
        elif kept[parent]:
            continue
        elif stocked is not None and skus[parent] in stocked:
            if parent not in containers:
                table.remark(table.rows[parent], "kept {} of a parent line beside its children, as the stock holds it")
                continue
            if not any(skus[child] in stocked for child in children):
                for child in children:
                    reasons[child] = "of parts of a bundle that the stock holds whole"
                continue
        reasons[parent] = "of a parent line, whose goods stand on rows of their own"
    return reasons

"""Conditions that find a warehouse's rows by the right index, even while Postgres has no statistics for it.

Until a table is next analysed, Postgres takes a new warehouse to have no rows. Every index that starts with `warehouse`
then looks free, and it reads the whole warehouse for each key. So these conditions hide the name from its planner.
Both take the name from the parameter `name`.
"""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

_NAME = sa.bindparam("name", type_=sa.Text)


def in_warehouse(table: sa.Table) -> sa.ColumnElement[bool]:
    return table.c.warehouse == sa.select(_NAME).scalar_subquery()


class Among(FunctionElement[Any]):
    """The column has one of the texts in `keys`. As one JSON parameter, thousands are many times cheaper to send."""

    inherit_cache = True

    def __init__(self, column: sa.Column[Any]) -> None:
        super().__init__(column.table.c.warehouse, column, _NAME, sa.bindparam("keys", type_=sa.JSON))


@compiles(Among, "postgresql")
def _on_postgres(element: Among, compiler: Any, **settings: Any) -> str:
    warehouse, column, name, keys = (compiler.process(clause, **settings) for clause in element.clauses)
    # An array is taken to be short, so each key is looked up and the table is not scanned.
    return f"({warehouse}, {column}) IN (SELECT {name}, unnest(ARRAY(SELECT json_array_elements_text({keys}))))"


@compiles(Among, "sqlite")
def _on_sqlite(element: Among, compiler: Any, **settings: Any) -> str:
    warehouse, column, name, keys = (compiler.process(clause, **settings) for clause in element.clauses)
    return f"({warehouse} = {name} AND {column} IN (SELECT value FROM json_each({keys})))"

"""`column IN (...)` for thousands of texts, sent as one JSON parameter: many times cheaper than one each."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class Among(FunctionElement[Any]):
    inherit_cache = True

    def __init__(self, column: sa.Column[Any], parameter: str) -> None:
        super().__init__(column, sa.bindparam(parameter, type_=sa.JSON))


@compiles(Among, "postgresql")
def _on_postgres(element: Among, compiler: Any, **settings: Any) -> str:
    column, values = (compiler.process(clause, **settings) for clause in element.clauses)
    return f"{column} = ANY(ARRAY(SELECT json_array_elements_text({values})))"


@compiles(Among, "sqlite")
def _on_sqlite(element: Among, compiler: Any, **settings: Any) -> str:
    column, values = (compiler.process(clause, **settings) for clause in element.clauses)
    return f"{column} IN (SELECT value FROM json_each({values}))"

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from podwave.adapters.sql.bridge_store import BridgeStore
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from podwave.domain.bridge.records import DROP, Load


def test_a_job_in_progress_comes_through_the_migrations(empty_url):
    load = Load("P1", is_aboard=True, unsure_at="A1", job="job", leg_number=4, action=DROP, target="A1", robot="robot1")
    row = {"warehouse": "leeds"} | load._asdict()
    del row["failed_drops"], row["stuck_reason"]
    config = Config()
    config.set_main_option("script_location", "podwave.migrations:.")
    with Database(empty_url) as database:
        with database.writing() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "0006")
            connection.execute(sa.table("bridge_pods", *map(sa.column, row)).insert().values(row))
        migrate(database)
        store = BridgeStore(database, "leeds")
        assert store.state.loads == {"P1": load}
        store.state.save(load := load._replace(failed_drops=3, stuck_reason="it keeps failing"))
        store.commit({}, [], [])
        assert BridgeStore(database, "leeds").state.loads == {"P1": load}

-- In the WMS's database. Insert a row in the same transaction as the change that it reports.
CREATE TABLE podwave_outbox (
    id        uuid        PRIMARY KEY DEFAULT gen_random_uuid(),
    warehouse text        NOT NULL DEFAULT 'default',
    type      text        NOT NULL,
    time      timestamptz NOT NULL DEFAULT clock_timestamp(),
    data      jsonb       NOT NULL
);

-- Only the table's owner may do this, so the connector's user needs no more than REPLICATION, and SELECT on the table.
CREATE PUBLICATION podwave_outbox FOR TABLE podwave_outbox;

-- In the WMS's database. Insert a row in the same transaction as the change that it reports.
CREATE TABLE podwave_outbox (
    id        uuid        PRIMARY KEY DEFAULT gen_random_uuid(),
    warehouse text        NOT NULL DEFAULT 'default',
    type      text        NOT NULL,
    time      timestamptz NOT NULL DEFAULT clock_timestamp(),
    data      jsonb       NOT NULL
);

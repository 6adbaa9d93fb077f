-- "TrWa", so that another program's database is never mistaken for ours.
PRAGMA application_id = 1416779617;

-- The truth. `hash` is the SHA-256 of the previous event's hash and of the other columns in this
-- order, joined by newlines. The first event's previous hash is empty.
CREATE TABLE events (
    seq         INTEGER PRIMARY KEY,
    trial       TEXT NOT NULL,
    type        TEXT NOT NULL,
    version     INTEGER NOT NULL,
    happened_at TEXT NOT NULL,
    recorded_at TEXT NOT NULL,
    source      TEXT NOT NULL,
    payload     TEXT NOT NULL,
    hash        TEXT NOT NULL
);

CREATE INDEX events_by_trial ON events (trial);

CREATE TRIGGER events_are_never_changed BEFORE UPDATE ON events
BEGIN
    SELECT RAISE(ABORT, 'the event log is append-only');
END;

CREATE TRIGGER events_are_never_deleted BEFORE DELETE ON events
BEGIN
    SELECT RAISE(ABORT, 'the event log is append-only');
END;

-- REPLACE deletes without firing the trigger above.
CREATE TRIGGER events_are_never_replaced BEFORE INSERT ON events
WHEN EXISTS (SELECT 1 FROM events WHERE seq = NEW.seq)
BEGIN
    SELECT RAISE(ABORT, 'the event log is append-only');
END;

-- Derived: each trial's state, folded up to event `seq`.
CREATE TABLE snapshots (
    trial  TEXT PRIMARY KEY,
    seq    INTEGER NOT NULL,
    format INTEGER NOT NULL,
    state  TEXT NOT NULL
);

-- Derived: each recipient's copy of each disclosure. Only `attempts` and `note` are not in the log.
CREATE TABLE outbox (
    disclosure INTEGER NOT NULL,
    recipient  TEXT NOT NULL,
    trial      TEXT NOT NULL,
    audience   TEXT NOT NULL,
    state      TEXT NOT NULL,
    attempts   INTEGER NOT NULL DEFAULT 0,
    note       TEXT,
    PRIMARY KEY (disclosure, recipient)
) WITHOUT ROWID;

CREATE INDEX outbox_by_reader ON outbox (trial, recipient, audience);
CREATE INDEX outbox_unsent ON outbox (state) WHERE state <> 'sent';

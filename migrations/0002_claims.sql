-- From this format on, the log holds `feeds`, `claims` and `upheld` events. Earlier events stay as they are.

-- Not in the log: how far each queue is known to hold nothing unread for its feed. It moves with
-- other subjects' messages. Dropping it loses no outcome, and can only raise a needless warning.
CREATE TABLE queue_checks (
    trial    TEXT NOT NULL,
    feed     INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    PRIMARY KEY (trial, feed)
) WITHOUT ROWID;

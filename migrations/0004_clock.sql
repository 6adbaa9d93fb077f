-- From this format on, the log may hold `clock` events, which change how the events before them are read.
-- No table changes, and earlier events stay as they are.
SELECT 1;

-- From this format on, `claims` events may list subjects' starts, and a value may be paired with its baseline.
-- No table changes, and earlier events stay as they are.
SELECT 1;

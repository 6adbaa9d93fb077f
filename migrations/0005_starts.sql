-- From this format on, events may give subjects' starts and baselines, and scores at a margin or after a delay.
-- No table changes, and earlier events stay as they are.
SELECT 1;

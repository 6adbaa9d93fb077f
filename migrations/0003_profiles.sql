-- From this format on, an import holds its profile and a problem its cause, and problems have kinds that
-- an earlier version cannot read. No table changes, and earlier events stay as they are.
SELECT 1;

-- Never edit this file: stored databases hold its checksum.
-- `blocks` may now hold paged blocks. No table changes, but an older furrow would take them for
-- damage, and this makes it refuse the file instead.
SELECT 1;

-- docs/retain.md describes this format. Never edit this file: stored databases hold its checksum.

-- The whole state as of the first row of `saves`.
CREATE TABLE variables (
    id      INTEGER PRIMARY KEY,
    path    TEXT NOT NULL,
    type    TEXT NOT NULL,
    held    TEXT NOT NULL,
    dormant INTEGER NOT NULL,
    value   BLOB NOT NULL,
    initial BLOB NOT NULL
) STRICT;

-- One row for each save since then, with only the values that changed.
CREATE TABLE saves (
    number          INTEGER PRIMARY KEY,
    clock           INTEGER NOT NULL,
    wall_time       INTEGER NOT NULL,
    wall_time_valid INTEGER NOT NULL,
    changes         BLOB NOT NULL,
    checksum        INTEGER NOT NULL
) STRICT;

-- The declared renames that have been made.
CREATE TABLE renames (
    id       INTEGER PRIMARY KEY,
    old_path TEXT NOT NULL,
    new_path TEXT NOT NULL
) STRICT;

// Wall time, in the gateway's time zone. It can step, so measure durations with timers.
FUNCTION_BLOCK WallClock
  VAR_OUTPUT NON_RETAIN
    valid : BOOL;       // The time can be trusted
    utc : DT;
    local : DT;
    today : DATE;       // The local date
    timeOfDay : TOD;    // The local time of day
    weekday : INT;      // 0 is Sunday and 6 is Saturday
    utcOffset : TIME;   // Local time less UTC
  END_VAR

  valid := __WALL_VALID;
  utc := __UTC;
  utcOffset := __UTC_OFFSET;
  local := utc + utcOffset;
  today := DT_TO_DATE(local);
  timeOfDay := DT_TO_TOD(local);
  weekday := DAY_OF_WEEK(today);
END_FUNCTION_BLOCK

// How this run began, so that a program can abandon a cycle that has gone stale.
FUNCTION_BLOCK StartInfo
  VAR_OUTPUT NON_RETAIN
    firstScan : BOOL;
    downtimeKnown : BOOL;   // Wall time was valid at the last save and at this start
    downtime : TIME;        // From the last save to this start, if known
    fromBackup : BOOL;      // Retained state came from a backup, and may be old
  END_VAR

  firstScan := __FIRST_SCAN;
  downtimeKnown := __DOWNTIME_KNOWN;
  downtime := __DOWNTIME;
  fromBackup := __FROM_BACKUP;
END_FUNCTION_BLOCK

// The PLC time since the previous call, which is zero at the first and after a stop. Other blocks
// hold it as NON_RETAIN, because it changes in every scan.
FUNCTION_BLOCK __Lap
  VAR_OUTPUT
    elapsed : TIME;
  END_VAR
  VAR
    called : BOOL;
    calledAt : TIME;
  END_VAR

  elapsed := SEL(called AND NOT __FIRST_SCAN, T#0s, __CLOCK - calledAt);
  called := TRUE;
  calledAt := __CLOCK;
END_FUNCTION_BLOCK

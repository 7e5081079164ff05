// Starts once on each chosen day, at a local time, and stays active for a duration.
// Wall time only starts a run. The PLC clock ends it, so no change of the clock can stretch it.
FUNCTION_BLOCK WeeklySchedule
  VAR_INPUT
    enable : BOOL := TRUE;
    startAt : TOD;
    duration : TIME;
    everyDay : BOOL;
    monday, tuesday, wednesday, thursday, friday, saturday, sunday : BOOL;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    start : BOOL;    // On for one call as a run begins
    active : BOOL;   // On for the length of the run
  END_VAR
  VAR
    // The days of the latest runs, newest first. A list, and not just the last day, so that a
    // run under a clock that was far ahead does not block the days in between.
    daysRun : ARRAY[0..7] OF DATE;
    unfinished : BOOL;   // The latest run may resume, after a restart or while disabled
    dueAt : DT;          // When it was due, in UTC, which daylight saving does not move
  END_VAR
  VAR NON_RETAIN
    __began : TIME;
    __offset : TIME;
    __offsetKnown : BOOL;
  END_VAR
  VAR_TEMP
    shifted : DT;
    day : DATE;
    late, skipped, since : TIME;
    chosen, hasRun : BOOL;
    i : INT;
  END_VAR

  start := FALSE;
  // The PLC clock stood still before a first scan, so only wall time can say what is left.
  IF __FIRST_SCAN OR NOT enable THEN active := FALSE; END_IF;

  IF enable AND __WALL_VALID THEN
    // The latest day whose start has passed, and how long ago that was.
    shifted := __UTC + __UTC_OFFSET - (startAt - TOD#00:00:00);
    day := DT_TO_DATE(shifted);
    late := shifted - DATE_TO_DT(day);
    // A start in the hour that daylight saving leaves out is not late.
    IF __offsetKnown THEN skipped := MAX(__UTC_OFFSET - __offset, T#0s); END_IF;
    late := MAX(late - skipped, T#0s);

    IF late < MAX(duration, T#1m) THEN
      CASE DAY_OF_WEEK(day) OF
        0: chosen := sunday;
        1: chosen := monday;
        2: chosen := tuesday;
        3: chosen := wednesday;
        4: chosen := thursday;
        5: chosen := friday;
        6: chosen := saturday;
      END_CASE;
      FOR i := 0 TO 7 DO
        hasRun := hasRun OR daysRun[i] = day;
      END_FOR;

      start := (chosen OR everyDay) AND NOT hasRun;
      IF start THEN
        FOR i := 7 TO 1 BY -1 DO
          daysRun[i] := daysRun[i - 1];
        END_FOR;
        daysRun[0] := day;
        unfinished := TRUE;
      END_IF;
      // State from an earlier release has no dueAt.
      IF start OR (unfinished AND day = daysRun[0] AND dueAt = DT#1970-01-01-00:00:00) THEN
        dueAt := __UTC - late;
      END_IF;
    END_IF;

    since := __UTC - dueAt;
    IF start OR (unfinished AND NOT active AND since >= T#0s AND since < duration) THEN
      active := TRUE;
      __began := __CLOCK - since;
    END_IF;
  END_IF;
  __offset := __UTC_OFFSET;
  __offsetKnown := __WALL_VALID;

  IF active AND __CLOCK - __began >= duration THEN
    active := FALSE;
    unfinished := FALSE;
  END_IF;
END_FUNCTION_BLOCK

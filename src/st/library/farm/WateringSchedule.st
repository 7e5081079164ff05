// Starts at up to eight local times a day, on chosen days of a season.
// A retained instance knows what it missed in a power cut, and makes up a start that is not too late.
FUNCTION_BLOCK WateringSchedule
  VAR_INPUT
    {attribute 'label' := 'Schedule enabled'}
    enable : BOOL := TRUE;
    {attribute 'label' := 'Start at'}
    startAt : ARRAY[1..8] OF TOD;         // In any order. Midnight counts only in the first place
    {attribute 'label' := 'Every'} {attribute 'unit' := 'days'} {attribute 'range' := '1..365'}
    everyDays : INT := 1;
    {attribute 'label' := 'Counting from'}
    firstDay : DATE;
    {attribute 'label' := 'Mondays'} monday : BOOL := TRUE;
    {attribute 'label' := 'Tuesdays'} tuesday : BOOL := TRUE;
    {attribute 'label' := 'Wednesdays'} wednesday : BOOL := TRUE;
    {attribute 'label' := 'Thursdays'} thursday : BOOL := TRUE;
    {attribute 'label' := 'Fridays'} friday : BOOL := TRUE;
    {attribute 'label' := 'Saturdays'} saturday : BOOL := TRUE;
    {attribute 'label' := 'Sundays'} sunday : BOOL := TRUE;
    {attribute 'label' := 'Season begins'}
    seasonStart : DATE := D#2000-01-01;   // The year is ignored, and a season may pass New Year
    {attribute 'label' := 'Last day of the season'}
    seasonEnd : DATE := D#2000-12-31;
    {attribute 'label' := 'Start late by up to'} {attribute 'range' := 'T#0s..T#1d'}
    catchUp : TIME := T#1h;
  END_VAR
  VAR_INPUT NON_RETAIN
    permit : BOOL := TRUE;          // A start that comes while it is off is skipped, as for rain
    acknowledge : BOOL;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Starting'}
    start : BOOL;                   // On for one call
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Next start'}
    nextStart : DT;                 // Local time, or 1970 if there is none
    {attribute 'label' := 'Last start'}
    lastStart : DT;
    {attribute 'label' := 'The last start was missed'}
    missed : BOOL;
    {attribute 'label' := 'Starts missed'}
    missedStarts : UDINT;
    {attribute 'label' := 'Starts skipped'}
    skippedStarts : UDINT;
  END_VAR
  VAR
    {attribute 'alarm' := 'A start was missed'}
    missedStart : LatchedAlarm;
    doneUntil : DT;                 // So that a clock that goes back starts nothing twice
  END_VAR
  VAR NON_RETAIN
    __lastOffset : TIME := T#1d;
  END_VAR
  VAR CONSTANT
    NONE : DT := DT#1970-01-01-00:00:00;
    INSTANT : TIME := T#1ms;
    // A clock that goes back further was wrong before, and must not block the days between.
    LONGEST_STEP_BACK : TIME := T#2d;
  END_VAR
  VAR_TEMP
    now, due : DT;
    grace : TIME;
    i : INT;
    missedBefore : UDINT;
  END_VAR

  // As in 1231 for the last day of any year.
  METHOD PRIVATE MonthAndDay : INT
    VAR_INPUT
      given : DATE;
    END_VAR
    VAR
      month, day : INT;
    END_VAR

    SPLIT_DATE(IN := given, MONTH => month, DAY => day);
    MonthAndDay := 100 * month + day;
  END_METHOD

  // The day itself if it is in season, and else the first of the next season.
  METHOD PRIVATE IntoSeason : DATE
    VAR_INPUT
      day : DATE;
    END_VAR
    VAR
      first, last, present, year : INT;
    END_VAR

    first := MonthAndDay(seasonStart);
    last := MonthAndDay(seasonEnd);
    present := MonthAndDay(day);
    IF SEL(first <= last, present >= first OR present <= last, present >= first AND present <= last) THEN
      IntoSeason := day;
    ELSE
      SPLIT_DATE(IN := day, YEAR => year);
      IntoSeason := CONCAT_DATE(year + BOOL_TO_INT(present > first), first / 100, first MOD 100);
    END_IF;
  END_METHOD

  // The first start that is later than a moment.
  METHOD PRIVATE After : DT
    VAR_INPUT
      moment : DT;
    END_VAR
    VAR
      day : DATE;
      candidate : DT;
      step, ahead : LINT;
      tries, i : INT;
    END_VAR

    step := MAX(everyDays, 1);
    day := MAX(DT_TO_DATE(moment), firstDay);
    FOR tries := 1 TO 30 DO
      day := IntoSeason(day);
      ahead := (step - (DATE_TO_LINT(day) - DATE_TO_LINT(firstDay)) / 86400 MOD step) MOD step;
      IF ahead = 0 AND MUX(DAY_OF_WEEK(day), sunday, monday, tuesday, wednesday, thursday, friday, saturday) THEN
        FOR i := 1 TO 8 DO
          candidate := CONCAT_DATE_TOD(day, startAt[i]);
          IF (i = 1 OR startAt[i] <> TOD#00:00:00) AND candidate > moment
            AND (After = NONE OR candidate < After)
          THEN
            After := candidate;
          END_IF;
        END_FOR;
        IF After <> NONE THEN RETURN; END_IF;
      END_IF;
      day := LINT_TO_DATE(DATE_TO_LINT(day) + 86400 * SEL(ahead = 0, ahead, step));
    END_FOR;
  END_METHOD

  start := FALSE;
  missedBefore := missedStarts;
  IF NOT enable THEN
    nextStart := NONE;
  ELSIF __WALL_VALID THEN
    now := __UTC + __UTC_OFFSET;
    IF doneUntil > now + LONGEST_STEP_BACK THEN doneUntil := now; END_IF;
    // A start in the hour that daylight saving leaves out is not late.
    grace := MAX(catchUp, T#1m) + MAX(__UTC_OFFSET - __lastOffset, T#0s);
    __lastOffset := __UTC_OFFSET;

    // Only what was planned can be missed, so an edit of the times neither starts nor misses a run.
    due := SEL(nextStart = NONE, MIN(nextStart, now), now);
    due := After(MAX(due - INSTANT, doneUntil));
    FOR i := 1 TO 100 DO
      IF due = NONE OR due > now THEN EXIT; END_IF;
      missed := now - due > grace;
      IF missed THEN missedStarts := missedStarts + 1;
      ELSIF permit AND NOT start THEN start := TRUE;
      ELSE skippedStarts := skippedStarts + 1;
      END_IF;
      // After a long gap the count stops short, but what can still be made up is not overlooked.
      due := After(SEL(i < 90, MAX(due, now - grace), due));
      doneUntil := now;
      SaveNow();
    END_FOR;
    nextStart := due;
    IF start THEN lastStart := now; END_IF;
  END_IF;
  missedStart(condition := missedStarts <> missedBefore, acknowledge := acknowledge);

  IF start THEN whyIdle := IdleReason#NotIdle;
  ELSIF NOT enable THEN whyIdle := IdleReason#SwitchedOff;
  ELSIF NOT __WALL_VALID THEN whyIdle := IdleReason#NoClock;
  ELSIF nextStart = NONE THEN whyIdle := IdleReason#BadSetting;
  ELSIF IntoSeason(DT_TO_DATE(now)) <> DT_TO_DATE(now) THEN whyIdle := IdleReason#OutOfSeason;
  ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
  ELSE whyIdle := IdleReason#NotDue;
  END_IF;
END_FUNCTION_BLOCK

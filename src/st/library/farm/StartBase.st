// What the starts by a sensor share: their hours, and limits that a lying sensor cannot pass.
// A retained instance keeps to them through a power cut.
FUNCTION_BLOCK ABSTRACT StartBase
  VAR_INPUT
    {attribute 'label' := 'Starts enabled'}
    enable : BOOL := TRUE;
    {attribute 'label' := 'Not before'}
    notBefore : TOD;               // Local times, which may pass midnight. If they are equal, at any time
    {attribute 'label' := 'Not after'}
    notAfter : TOD;
    {attribute 'label' := 'Shortest gap'} {attribute 'range' := 'T#1s..T#30d'}
    shortestGap : TIME := T#30m;   // From one start to the next
    {attribute 'label' := 'Longest gap'} {attribute 'range' := 'T#0s..T#30d'}
    longestGap : TIME;             // It then starts whatever the sensor says; 0 for never
    {attribute 'label' := 'Gap with no reading'} {attribute 'range' := 'T#0s..T#30d'}
    blindGap : TIME;               // 0 for no starts while the sensor is lost
    {attribute 'label' := 'Most starts a day'} {attribute 'range' := '1..200'}
    mostStarts : INT := 12;
  END_VAR
  VAR_INPUT NON_RETAIN
    valid : BOOL := TRUE;
    permit : BOOL := TRUE;
    acknowledge : BOOL;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Starting'}
    start : BOOL;                  // On for one call
    {attribute 'label' := 'Starts today'}
    startsToday : INT;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'The sensor that starts watering is lost'}
    sensorLost : BOOL;
  END_VAR
  VAR
    {attribute 'alarm' := 'More water is wanted than the starts of a day allow'}
    tooManyStarts : LatchedAlarm;
    hasStarted : BOOL;
    startedAt : TIME;              // By the PLC clock
    startedOn : DATE;
    startsThatDay : INT;
  END_VAR
  VAR NON_RETAIN
    __outage : __Outage;
  END_VAR

  METHOD PROTECTED Decide
    VAR_INPUT
      isRead, isWanted : BOOL;
    END_VAR
    VAR
      local : DT;
      gap : TIME;
      isDue : BOOL;
    END_VAR

    __outage(working := hasStarted);
    startedAt := startedAt - __outage.unseen;
    gap := __CLOCK - startedAt;
    // A clock that is not valid still counts days.
    local := __UTC + __UTC_OFFSET;
    startsToday := SEL(DT_TO_DATE(local) = startedOn, 0, startsThatDay);

    sensorLost := enable AND NOT (valid AND isRead);
    isDue := SEL(sensorLost, isWanted, blindGap > T#0s AND gap >= blindGap)
      OR (longestGap > T#0s AND gap >= longestGap);

    IF NOT enable THEN whyIdle := IdleReason#SwitchedOff;
    ELSIF sensorLost AND NOT isDue THEN whyIdle := IdleReason#SensorLost;
    ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
    ELSIF notBefore <> notAfter AND NOT __WALL_VALID THEN whyIdle := IdleReason#NoClock;
    ELSIF NOT IsWithinHours(DT_TO_TOD(local)) THEN whyIdle := IdleReason#OutsideHours;
    ELSIF NOT isDue THEN whyIdle := IdleReason#NoDemand;
    ELSIF hasStarted AND gap < shortestGap THEN whyIdle := IdleReason#Resting;
    ELSIF startsToday >= mostStarts THEN whyIdle := IdleReason#StartLimit;
    ELSE whyIdle := IdleReason#NotIdle;
    END_IF;
    tooManyStarts(condition := whyIdle = IdleReason#StartLimit, acknowledge := acknowledge);

    start := whyIdle = IdleReason#NotIdle;
    IF start THEN
      hasStarted := TRUE;
      startedAt := __CLOCK;
      startedOn := DT_TO_DATE(local);
      startsToday := startsThatDay := startsToday + 1;
      __outage(working := FALSE);
      SaveNow();
    END_IF;
  END_METHOD

  METHOD PRIVATE IsWithinHours : BOOL
    VAR_INPUT
      now : TOD;
    END_VAR

    IF notBefore < notAfter THEN
      IsWithinHours := now >= notBefore AND now < notAfter;
    ELSE
      IsWithinHours := now >= notBefore OR now < notAfter;
    END_IF;
  END_METHOD
END_FUNCTION_BLOCK

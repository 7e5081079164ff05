// Flushes a bank of filters one at a time, when they clog or have filtered for long enough.
// A retained instance goes on after a power cut, from the start of the filter that it had reached.
FUNCTION_BLOCK FilterBackflush
  VAR_INPUT NON_RETAIN
    flowing : BOOL;                 // The line is under pressure. Without it a flush waits
    {attribute 'label' := 'Pressure across the filters'} {attribute 'unit' := 'bar'}
    difference : REAL;
    differenceValid : BOOL := TRUE;
    permit : BOOL := TRUE;
    {attribute 'label' := 'Flush now'}
    flushNow : BOOL;                // A button: the block turns it off again
    acknowledge : BOOL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Filters'} {attribute 'range' := '1..8'}
    filters : INT := 1;
    {attribute 'label' := 'Flush above'} {attribute 'unit' := 'bar'} {attribute 'range' := '0.05..5'}
    flushAt : REAL := 0.5;
    {attribute 'label' := 'Flush every'} {attribute 'range' := 'T#0s..T#30d'}
    every : TIME := T#4h;           // Of flow; 0 for never, while the difference is read
    {attribute 'label' := 'Flush each for'} {attribute 'range' := 'T#1s..T#10m'}
    flushTime : TIME := T#30s;
    {attribute 'label' := 'Wait between filters'} {attribute 'range' := 'T#0s..T#10m'}
    dwell : TIME := T#10s;          // For the pressure to recover
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Flush valve open'}
    valves : ARRAY[1..MOST_FILTERS] OF BOOL;
    {attribute 'label' := 'Flushing'}
    flushing : BOOL;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Filter pressure reading is lost'} {attribute 'severity' := 'low'}
    sensorLost : BOOL;
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Filter being flushed'}
    filter : INT;                   // 0 between flushes
    {attribute 'label' := 'Flushes'}
    flushes : UDINT;
    {attribute 'label' := 'Flow since the last flush'}
    sinceFlush : TIME;
  END_VAR
  VAR
    {attribute 'alarm' := 'Flushing does not clear the filters'}
    blocked : LatchedAlarm;         // It then flushes only by time, until acknowledged
    futileFlushes : INT;
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
    __clogged, __step : TON;
  END_VAR
  VAR CONSTANT
    MOST_FILTERS : INT := 8;
    CLOGGED_FOR : TIME := T#20s;
    // A flush was futile if the filters are clogged again this soon.
    SOON : TIME := T#5m;
    MOST_FUTILE : INT := 3;
    BLIND_EVERY : TIME := T#1h;
  END_VAR
  VAR_TEMP
    i : INT;
    interval : TIME;
  END_VAR

  __lap();
  sensorLost := NOT (differenceValid AND __IS_FINITE(difference));
  IF flowing AND filter = 0 THEN sinceFlush := sinceFlush + __lap.elapsed; END_IF;
  interval := SEL(sensorLost AND every = T#0s, every, BLIND_EVERY);
  __clogged(IN := flowing AND filter = 0 AND NOT sensorLost AND difference >= flushAt AND NOT blocked.active,
            PT := CLOGGED_FOR);

  IF __clogged.Q THEN
    futileFlushes := SEL(flushes > 0 AND sinceFlush < SOON, 0, futileFlushes + 1);
  END_IF;
  blocked(condition := futileFlushes >= MOST_FUTILE, acknowledge := acknowledge);
  IF blocked.present THEN
    futileFlushes := 0;
  ELSIF filter = 0 AND (flushNow OR __clogged.Q OR (interval > T#0s AND sinceFlush >= interval)) THEN
    filter := 1;
  END_IF;
  IF flushNow THEN flushNow := FALSE; END_IF;

  __step(IN := filter > 0 AND flowing AND permit AND NOT __FIRST_SCAN, PT := dwell + flushTime);
  IF __step.Q THEN
    __step(IN := FALSE);
    filter := filter + 1;
    IF filter > MIN(filters, MOST_FILTERS) THEN
      filter := 0;
      flushes := flushes + 1;
      sinceFlush := T#0s;
    END_IF;
  END_IF;
  flushing := filter > 0 AND flowing AND permit;
  FOR i := 1 TO MOST_FILTERS DO
    valves[i] := i = filter AND __step.IN AND __step.ET >= dwell;
  END_FOR;

  IF flushing THEN whyIdle := IdleReason#NotIdle;
  ELSIF blocked.active THEN whyIdle := IdleReason#Tripped;
  ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
  ELSIF NOT flowing THEN whyIdle := IdleReason#NoFlow;
  ELSE whyIdle := IdleReason#NotDue;
  END_IF;
END_FUNCTION_BLOCK

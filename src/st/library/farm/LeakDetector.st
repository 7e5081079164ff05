// Raises an alarm when water passes the meter while nothing should draw any.
// A retained instance keeps the alarm and the count through a power cut.
FUNCTION_BLOCK LeakDetector
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Flow'} {attribute 'unit' := 'l/min'}
    flow : REAL;
    flowValid : BOOL := TRUE;
    expected : BOOL;              // Some valve is meant to be open
    acknowledge : BOOL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Ignore flow below'} {attribute 'unit' := 'l/min'} {attribute 'range' := '0..1000'}
    minFlow : REAL := 0.5;
    {attribute 'label' := 'Alarm after'} {attribute 'unit' := 'l'} {attribute 'range' := '1..100000'}
    limit : REAL := 50.0;
    {attribute 'label' := 'Time to drain'} {attribute 'range' := 'T#0s..T#2h'}
    drainTime : TIME := T#2m;     // After the last valve shuts, and after a start
    {attribute 'label' := 'Forget after'} {attribute 'range' := 'T#1m..T#7d'}
    forgetAfter : TIME := T#1h;   // With no flow
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Water unaccounted for'} {attribute 'unit' := 'l'}
    litres : LREAL;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Why not watching'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Leaks go unseen, as the flow meter is lost'} {attribute 'severity' := 'low'}
    sensorLost : BOOL;
  END_VAR
  VAR
    {attribute 'alarm' := 'Water is leaking'} {attribute 'severity' := 'high'}
    leak : LatchedAlarm;
    wasActive : BOOL;
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
    __drained, __quiet : TON;
  END_VAR
  VAR_TEMP
    isLeaking : BOOL;
  END_VAR

  __lap();
  __drained(IN := NOT (expected OR __FIRST_SCAN), PT := drainTime);
  sensorLost := NOT (flowValid AND __IS_FINITE(flow));
  IF sensorLost THEN whyIdle := IdleReason#SensorLost;
  ELSIF expected THEN whyIdle := IdleReason#Paused;
  ELSIF NOT __drained.Q THEN whyIdle := IdleReason#Resting;
  ELSE whyIdle := IdleReason#NotIdle;
  END_IF;

  isLeaking := whyIdle = IdleReason#NotIdle AND flow > minFlow;
  IF isLeaking THEN litres := litres + flow * TIME_TO_LREAL(__lap.elapsed) / 60000.0; END_IF;
  leak(condition := isLeaking AND litres >= limit, acknowledge := acknowledge);
  __quiet(IN := NOT isLeaking, PT := forgetAfter);
  IF (__quiet.Q OR wasActive) AND NOT leak.active THEN litres := 0.0; END_IF;
  wasActive := leak.active;
END_FUNCTION_BLOCK

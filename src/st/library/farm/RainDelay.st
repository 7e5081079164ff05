// Holds watering off for a time after rain, by a gauge, by a switch or by hand.
// The time that a retained instance spends without power counts towards the delay.
FUNCTION_BLOCK RainDelay
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Rain gauge'} {attribute 'unit' := 'mm'}
    rain : LREAL;                 // Its running total, which may be reset
    raining : BOOL;               // From a switch. The delay runs from when it dries
    valid : BOOL := TRUE;         // Without it no delay begins, and one that has begun runs out
    {attribute 'label' := 'Delay now'}
    delayNow : BOOL;              // A button: the block turns it off again
    {attribute 'label' := 'End the delay'}
    cancel : BOOL;                // A button too
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Rain that counts'} {attribute 'unit' := 'mm'} {attribute 'range' := '0.1..500'}
    threshold : REAL := 5.0;
    {attribute 'label' := 'Delay'} {attribute 'range' := 'T#0s..T#30d'}
    delay : TIME := T#24h;
    {attribute 'label' := 'A shower ends after'} {attribute 'range' := 'T#1m..T#7d'}
    dryAfter : TIME := T#6h;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Rain delay'}
    active : BOOL;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Rain reading is lost'} {attribute 'severity' := 'low'}
    sensorLost : BOOL;
    {attribute 'alarm' := 'Rain switch has been wet for a week'}
    stuck : BOOL;
  END_VAR
  VAR_OUTPUT
    // It is stored, so that a power cut of unknown length adds an hour at most.
    {attribute 'label' := 'Delay left'} {attribute 'unit' := 'h'}
    hoursLeft : DINT;
    {attribute 'label' := 'Rain in this shower'} {attribute 'unit' := 'mm'}
    shower : LREAL;
  END_VAR
  VAR
    gauge : MeterStep;
    endsAt, showerEndsAt : TIME;  // By the PLC clock
    wasWet : BOOL;
  END_VAR
  VAR NON_RETAIN
    __outage : __Outage;
    __longWet : TON := (PT := T#7d);
  END_VAR
  VAR_TEMP
    isWet : BOOL;
  END_VAR

  __outage(working := MAX(endsAt, showerEndsAt) > __CLOCK);
  endsAt := endsAt - __outage.unseen;
  showerEndsAt := showerEndsAt - __outage.unseen;

  gauge(reading := rain, valid := valid);
  sensorLost := NOT gauge.isRead;
  IF __CLOCK >= showerEndsAt THEN shower := 0.0; END_IF;
  IF gauge.step > 0.0 THEN
    shower := shower + gauge.step;
    showerEndsAt := __CLOCK + dryAfter;
  END_IF;

  isWet := raining AND valid;
  // A tipping gauge adds tenths, which fall a hair short in binary.
  IF delayNow OR (wasWet AND NOT isWet) OR (gauge.step > 0.0 AND shower >= threshold - 0.001) THEN
    endsAt := __CLOCK + delay;
  END_IF;
  IF cancel THEN endsAt := T#0s; END_IF;
  IF delayNow OR cancel THEN delayNow := cancel := FALSE; END_IF;
  wasWet := isWet;
  __longWet(IN := isWet, Q => stuck);

  active := isWet OR __CLOCK < endsAt;
  hoursLeft := LINT_TO_DINT((TIME_TO_LINT(MAX(endsAt - __CLOCK, T#0s)) + 3599999) / 3600000);
  IF active THEN whyIdle := IdleReason#NotIdle;
  ELSIF sensorLost THEN whyIdle := IdleReason#SensorLost;
  ELSE whyIdle := IdleReason#NoDemand;
  END_IF;
END_FUNCTION_BLOCK

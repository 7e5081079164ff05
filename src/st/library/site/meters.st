// Sums a rate over time, or amounts as they come, without losing small ones to a large total.
FUNCTION_BLOCK Totaliser
  VAR_INPUT NON_RETAIN
    rate : LREAL;          // Units in each `per`
    per : TIME := T#1s;
    amount : LREAL;        // Added at each call, such as the litres of new meter pulses
    reset : BOOL;
  END_VAR
  VAR_OUTPUT
    total : LREAL;
  END_VAR
  VAR
    remainder : LREAL;     // What rounding has left out of total so far
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
  END_VAR
  VAR_TEMP
    added, sum : LREAL;
  END_VAR

  __lap();
  added := amount;
  IF per > T#0s THEN added := added + rate * TIME_TO_LREAL(__lap.elapsed) / TIME_TO_LREAL(per); END_IF;

  IF reset THEN
    total := 0.0;
    remainder := 0.0;
  ELSIF added <> 0.0 AND __IS_FINITE(total + added) THEN
    added := added + remainder;
    sum := total + added;
    remainder := added - (sum - total);
    total := sum;
  END_IF;
END_FUNCTION_BLOCK

// Counts how long, and how often, something has run.
FUNCTION_BLOCK HourMeter
  VAR_INPUT
    run : BOOL;
    reset : BOOL;
  END_VAR
  VAR_OUTPUT
    elapsed : TIME;
    hours : LREAL;
    starts : UDINT;
  END_VAR
  VAR NON_RETAIN
    __running : BOOL;
    __countedTo : TIME;
  END_VAR

  IF reset THEN
    elapsed := T#0s;
    starts := 0;
  ELSIF __running THEN
    elapsed := elapsed + (__CLOCK - __countedTo);
  ELSIF run THEN
    starts := starts + 1;
  END_IF;
  __running := run;
  __countedTo := __CLOCK;
  hours := TIME_TO_LREAL(elapsed) / 3600000.0;
END_FUNCTION_BLOCK

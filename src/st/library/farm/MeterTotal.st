// A total that only rises, from a meter that wraps, is reset or is replaced.
// A retained instance also counts what passed the meter during a power cut.
FUNCTION_BLOCK MeterTotal
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Meter reading'}
    reading : LREAL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Wraps at'} {attribute 'range' := '0..1E20'}
    wrapsAt : LREAL;       // The first value that the meter cannot show; 0 if it does not wrap
    {attribute 'label' := 'Largest step'} {attribute 'range' := '0..1E20'}
    largestStep : LREAL;   // More at once is a new meter, and is not counted; 0 for no limit
    {attribute 'label' := 'Meter is being replaced'}
    replacing : BOOL;      // While it is on, no change is counted
  END_VAR
  VAR_INPUT NON_RETAIN
    valid : BOOL := TRUE;
    acknowledge : BOOL;
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Total'}
    total : LREAL;         // Since the first reading, in the meter's unit
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Why not counting'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Meter reading is lost'} {attribute 'severity' := 'low'}
    sensorLost : BOOL;
  END_VAR
  VAR
    {attribute 'alarm' := 'Meter was reset or replaced'} {attribute 'severity' := 'low'}
    jumped : LatchedAlarm;
    meter : MeterStep;
  END_VAR

  meter(reading := reading, wrapsAt := wrapsAt, valid := valid, largestStep := largestStep, rebase := replacing);
  total := total + meter.step;
  jumped(condition := meter.jumped, acknowledge := acknowledge);
  sensorLost := NOT (meter.isRead OR replacing);

  IF replacing THEN whyIdle := IdleReason#Paused;
  ELSIF sensorLost THEN whyIdle := IdleReason#SensorLost;
  ELSE whyIdle := IdleReason#NotIdle;
  END_IF;
END_FUNCTION_BLOCK

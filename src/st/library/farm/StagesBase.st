// What staged heating and fans share. Stages come and go one at a time, also after a power cut,
// so that they never all start together.
FUNCTION_BLOCK ABSTRACT StagesBase
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Air temperature'} {attribute 'unit' := '°C'}
    temperature : REAL;
    valid : BOOL := TRUE;
    permit : BOOL := TRUE;        // Without it all stop at once
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Mode'}
    mode : HandOffAuto;           // Hand runs every stage
    {attribute 'label' := 'Setpoint'} {attribute 'unit' := '°C'} {attribute 'range' := '-10..50'}
    setpoint : REAL := 20.0;      // Where the first stage comes on
    {attribute 'label' := 'Stages'} {attribute 'range' := '1..8'}
    stages : INT := 1;
    {attribute 'label' := 'Between stages'} {attribute 'unit' := 'K'} {attribute 'range' := '0..10'}
    spacing : REAL := 1.0;
    {attribute 'label' := 'Hysteresis'} {attribute 'unit' := 'K'} {attribute 'range' := '0.1..10'}
    hysteresis : REAL := 1.0;
    {attribute 'label' := 'Time between changes'} {attribute 'range' := 'T#0s..T#1h'}
    stageDelay : TIME := T#30s;
    {attribute 'label' := 'Stages with no temperature'} {attribute 'range' := '0..8'}
    blindStages : INT := 1;
    {attribute 'label' := 'Alarm beyond the setpoint by'} {attribute 'unit' := 'K'} {attribute 'range' := '1..50'}
    alarmBy : REAL := 8.0;
    {attribute 'label' := 'Longest run by hand'} {attribute 'range' := 'T#1s..T#7d'}
    handLimit : TIME := T#2h;     // After this, Hand acts as Auto
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Stage on'}
    stage : ARRAY[1..MOST_STAGES] OF BOOL;
    {attribute 'label' := 'Stages on'} {attribute 'range' := '0..8'}
    stagesOn : INT;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Temperature reading is lost'} {attribute 'severity' := 'high'}
    sensorLost : BOOL;
  END_VAR
  VAR
    inHand : TON;
  END_VAR
  VAR NON_RETAIN
    __settled : TON;
    __farOff : TON := (PT := T#10m);
  END_VAR
  VAR CONSTANT
    MOST_STAGES : INT := 8;
  END_VAR

  // The need is how many kelvins the air is beyond the setpoint. It gives whether that is alarming.
  METHOD PROTECTED Follow : BOOL
    VAR_INPUT
      need : REAL;
    END_VAR
    VAR
      i, fitted, wanted : INT;
    END_VAR

    sensorLost := NOT (valid AND __IS_FINITE(temperature));
    fitted := LIMIT(0, stages, MOST_STAGES);
    inHand(IN := mode = HandOffAuto#Hand, PT := handLimit);
    IF inHand.IN AND NOT inHand.Q THEN
      wanted := fitted;
    ELSIF sensorLost THEN
      wanted := LIMIT(0, blindStages, fitted);
    ELSE
      FOR i := 1 TO fitted DO
        IF need >= (i - 1) * spacing OR (stage[i] AND need > (i - 1) * spacing - hysteresis) THEN
          wanted := i;
        END_IF;
      END_FOR;
    END_IF;

    __settled(IN := NOT __FIRST_SCAN, PT := stageDelay);
    IF mode = HandOffAuto#Off OR NOT permit OR __FIRST_SCAN THEN
      IF stagesOn > 0 THEN __settled(IN := FALSE); END_IF;
      stagesOn := 0;
    ELSIF __settled.Q AND wanted <> stagesOn THEN
      stagesOn := stagesOn + SEL(wanted > stagesOn, -1, 1);
      __settled(IN := FALSE);
    END_IF;
    FOR i := 1 TO MOST_STAGES DO
      stage[i] := i <= stagesOn;
    END_FOR;

    IF stagesOn > 0 THEN whyIdle := IdleReason#NotIdle;
    ELSIF mode = HandOffAuto#Off THEN whyIdle := IdleReason#SwitchedOff;
    ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
    ELSIF wanted > 0 THEN whyIdle := IdleReason#Resting;
    ELSIF sensorLost THEN whyIdle := IdleReason#SensorLost;
    ELSE whyIdle := IdleReason#NoDemand;
    END_IF;
    __farOff(IN := mode <> HandOffAuto#Off AND NOT sensorLost AND need >= alarmBy - SEL(__farOff.Q, 0.0, hysteresis));
    Follow := __farOff.Q;
  END_METHOD
END_FUNCTION_BLOCK

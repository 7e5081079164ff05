// What the dosers share: when it is safe to inject, with clean water before and after.
// After a power cut the valves open anew, so the clean water before comes again.
FUNCTION_BLOCK ABSTRACT DoserBase
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Water flow'} {attribute 'unit' := 'l/min'}
    flow : REAL;
    flowValid : BOOL := TRUE;
    openFor : TIME := T#1d;    // From a zone or a sequencer
    closesIn : TIME := T#1d;
    permit : BOOL := TRUE;
    acknowledge : BOOL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Dosing enabled'}
    enable : BOOL := TRUE;
    {attribute 'label' := 'Clean water before'} {attribute 'range' := 'T#0s..T#12h'}
    cleanBefore : TIME;
    {attribute 'label' := 'Clean water after'} {attribute 'range' := 'T#0s..T#12h'}
    cleanAfter : TIME;
    {attribute 'label' := 'Least flow'} {attribute 'unit' := 'l/min'} {attribute 'range' := '0..100000'}
    minFlow : REAL := 1.0;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Dosing'}
    dosing : BOOL;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Dosing has stopped, as a reading is lost'}
    sensorLost : BOOL;
  END_VAR

  METHOD PROTECTED Decide
    VAR_INPUT
      isSet : BOOL := TRUE;
      isRead : BOOL := TRUE;
      isTripped : BOOL;
    END_VAR

    IF NOT enable THEN whyIdle := IdleReason#SwitchedOff;
    ELSIF isTripped THEN whyIdle := IdleReason#Tripped;
    ELSIF NOT isSet THEN whyIdle := IdleReason#BadSetting;
    ELSIF NOT (isRead AND flowValid AND __IS_FINITE(flow)) THEN whyIdle := IdleReason#SensorLost;
    ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
    ELSIF flow <= minFlow THEN whyIdle := IdleReason#NoFlow;
    ELSIF openFor < cleanBefore OR closesIn <= cleanAfter THEN whyIdle := IdleReason#CleanWater;
    ELSE whyIdle := IdleReason#NotIdle;
    END_IF;
    dosing := whyIdle = IdleReason#NotIdle;
    sensorLost := whyIdle = IdleReason#SensorLost AND closesIn > T#0s;
  END_METHOD
END_FUNCTION_BLOCK

// Starts a run each time that so much sunlight has fallen. The sum begins again each day.
FUNCTION_BLOCK RadiationStart EXTENDS StartBase
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Radiation'} {attribute 'unit' := 'W/m²'}
    radiation : REAL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Start at a sum of'} {attribute 'unit' := 'J/cm²'} {attribute 'range' := '1..5000'}
    startSum : REAL := 200.0;
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Sum since the last start'} {attribute 'unit' := 'J/cm²'}
    sum : LREAL;
  END_VAR
  VAR
    summedOn : DATE;
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
  END_VAR
  VAR CONSTANT
    // A pyranometer's zero wanders by a few watts at night.
    DARK : REAL := 10.0;
    LEAST : REAL := -50.0;
    MOST : REAL := 2000.0;
  END_VAR
  VAR_TEMP
    isRead : BOOL;
    today : DATE;
  END_VAR

  __lap();
  today := DT_TO_DATE(__UTC + __UTC_OFFSET);
  IF today <> summedOn THEN sum := 0.0; END_IF;
  isRead := valid AND radiation >= LEAST AND radiation <= MOST;
  IF enable AND isRead AND radiation > DARK THEN
    sum := sum + radiation * TIME_TO_LREAL(__lap.elapsed) / 1.0E7;
    summedOn := today;
  END_IF;
  Decide(isRead := isRead, isWanted := sum >= startSum);
  IF start THEN sum := 0.0; END_IF;
END_FUNCTION_BLOCK

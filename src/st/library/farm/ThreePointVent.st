// A vent with a motor that opens, stops or closes. It has limit switches but no feedback, so its
// position is reckoned by time. After a power cut or a stop it first closes fully, to find itself.
FUNCTION_BLOCK ThreePointVent
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Air temperature'} {attribute 'unit' := '°C'}
    temperature : REAL;
    temperatureValid : BOOL := TRUE;
    {attribute 'label' := 'Wind speed'} {attribute 'unit' := 'm/s'}
    wind : REAL;
    windValid : BOOL := TRUE;       // Without it the day counts as windy
    raining : BOOL;
    permit : BOOL := TRUE;          // The motor's relays answer. Without it the position is lost
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Mode'}
    mode : HandOffAuto;             // Off stops the motor, even in a storm
    {attribute 'label' := 'Opening by hand'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    handOpening : REAL;
    {attribute 'label' := 'Open above'} {attribute 'unit' := '°C'} {attribute 'range' := '0..50'}
    setpoint : REAL := 24.0;
    {attribute 'label' := 'Fully open after'} {attribute 'unit' := 'K'} {attribute 'range' := '0.5..20'}
    band : REAL := 4.0;
    {attribute 'label' := 'Travel time'} {attribute 'range' := 'T#1s..T#30m'}
    travelTime : TIME := T#2m;
    {attribute 'label' := 'Smallest move'} {attribute 'unit' := '%'} {attribute 'range' := '1..50'}
    smallestMove : REAL := 5.0;
    {attribute 'label' := 'Windy above'} {attribute 'unit' := 'm/s'} {attribute 'range' := '0..50'}
    windyAt : REAL := 8.0;
    {attribute 'label' := 'Most opening in wind'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    windOpening : REAL := 20.0;
    {attribute 'label' := 'Shut above'} {attribute 'unit' := 'm/s'} {attribute 'range' := '0..50'}
    stormAt : REAL := 14.0;
    {attribute 'label' := 'Most opening in rain'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    rainOpening : REAL := 10.0;
    {attribute 'label' := 'Limits last for'} {attribute 'range' := 'T#0s..T#2h'}
    holdTime : TIME := T#10m;       // After the last gust or drop
    {attribute 'label' := 'Opening with no temperature'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    blindOpening : REAL := 20.0;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Opening'}
    open : BOOL;
    {attribute 'label' := 'Closing'}
    close : BOOL;
    {attribute 'label' := 'Position'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    position : REAL;
    {attribute 'label' := 'Position wanted'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    target : REAL;
    {attribute 'label' := 'Why not open further'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Temperature or wind reading is lost'} {attribute 'severity' := 'high'}
    sensorLost : BOOL;
    {attribute 'alarm' := 'Shut for a storm'} {attribute 'severity' := 'low'}
    storm : BOOL;
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
    __windy, __stormy, __wet : TOF;
    __stopped : TON := (PT := T#2s);   // The motor must stand still before it reverses
    __reckoned : LREAL := 100.0;       // It goes below 0 as the vent is driven home
    __isHomed : BOOL;
  END_VAR
  VAR CONSTANT
    // Each closing runs on by this much, which cancels the error of the reckoning.
    OVERRUN : LREAL := 10.0;
  END_VAR
  VAR_TEMP
    hasTemperature, hasWind : BOOL;
    goal : LREAL;
  END_VAR

  METHOD PRIVATE Restrict
    VAR_INPUT
      applies : BOOL;
      opening : REAL;
      why : IdleReason;
    END_VAR

    IF applies AND NOT (target <= opening) THEN
      target := SEL(opening > 0.0, 0.0, opening);
      whyIdle := why;
    END_IF;
  END_METHOD

  __lap();
  __reckoned := __reckoned + (BOOL_TO_INT(open) - BOOL_TO_INT(close))
    * 100.0 * TIME_TO_LREAL(__lap.elapsed) / TIME_TO_LREAL(MAX(travelTime, T#1s));
  // It may have been wound by hand meanwhile, or have run on.
  IF __FIRST_SCAN OR mode = HandOffAuto#Off OR NOT permit THEN
    __isHomed := open := close := FALSE;
    __reckoned := 100.0;
  END_IF;
  __isHomed := __isHomed OR __reckoned <= -OVERRUN;

  hasTemperature := temperatureValid AND __IS_FINITE(temperature);
  hasWind := windValid AND __IS_FINITE(wind);
  sensorLost := NOT (hasTemperature AND hasWind);
  __windy(IN := NOT hasWind OR wind >= windyAt, PT := holdTime);
  __stormy(IN := SEL(hasWind, __stormy.IN, wind >= stormAt), PT := holdTime, Q => storm);
  __wet(IN := raining, PT := holdTime);

  IF mode = HandOffAuto#Hand THEN target := handOpening;
  ELSIF hasTemperature THEN target := 100.0 * (temperature - setpoint) / MAX(band, 0.5);
  ELSE target := blindOpening;
  END_IF;
  target := SEL(target > 0.0, 0.0, MIN(target, 100.0));
  whyIdle := SEL(target > 0.0, IdleReason#NoDemand, IdleReason#NotIdle);
  IF NOT hasTemperature AND mode = HandOffAuto#Auto THEN whyIdle := IdleReason#SensorLost; END_IF;
  Restrict(__wet.Q, rainOpening, IdleReason#Rain);
  Restrict(__windy.Q, windOpening, SEL(hasWind, IdleReason#SensorLost, IdleReason#Wind));
  Restrict(storm, 0.0, IdleReason#Wind);
  Restrict(NOT __isHomed, 0.0, IdleReason#Starting);
  IF mode = HandOffAuto#Off OR NOT permit THEN
    whyIdle := SEL(mode = HandOffAuto#Off, IdleReason#NoPermit, IdleReason#SwitchedOff);
    __stopped(IN := FALSE);
    RETURN;
  END_IF;

  goal := SEL(target > 0.0, -OVERRUN, target);
  __stopped(IN := NOT (open OR close));
  IF open OR close THEN
    open := open AND __reckoned < goal;
    close := close AND __reckoned > goal;
  ELSIF __stopped.Q AND target > 0.0 THEN
    open := target >= position + smallestMove OR (target = 100.0 AND position < 100.0);
    close := target <= position - smallestMove;
    IF open THEN __reckoned := MAX(__reckoned, 0.0); END_IF;
  ELSIF __stopped.Q THEN
    close := __reckoned > goal;
  END_IF;
  position := LREAL_TO_REAL(LIMIT(0.0, __reckoned, 100.0));
END_FUNCTION_BLOCK

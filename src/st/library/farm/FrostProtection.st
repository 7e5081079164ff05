// Runs sprinklers, a heater or a wind machine from before a frost until well after it.
// Wet plants that are left to freeze fare worse than dry ones, so once it has begun it goes on
// through a lost sensor and, if it is retained, through a power cut.
FUNCTION_BLOCK FrostProtection
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Air temperature'} {attribute 'unit' := '°C'}
    temperature : REAL;
    valid : BOOL := TRUE;
    {attribute 'label' := 'Humidity'} {attribute 'unit' := '%'}
    humidity : REAL := 100.0;     // With it, the levels are for the wet bulb, as sprinklers need
    humidityValid : BOOL := TRUE; // Without it the air counts as dry
    permit : BOOL := TRUE;        // The supply is ready
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Mode'}
    mode : HandOffAuto;
    {attribute 'label' := 'Start below'} {attribute 'unit' := '°C'} {attribute 'range' := '-10..10'}
    onAt : REAL := 1.0;
    {attribute 'label' := 'Stop above'} {attribute 'unit' := '°C'} {attribute 'range' := '-10..15'}
    offAt : REAL := 3.0;
    {attribute 'label' := 'Warm for'} {attribute 'range' := 'T#0s..T#6h'}
    thawTime : TIME := T#30m;
    {attribute 'label' := 'Valve travel'} {attribute 'range' := 'T#0s..T#10m'}
    valveTime : TIME := T#3s;     // active comes this long before demand, and goes this long after
    {attribute 'label' := 'Longest run unchecked'} {attribute 'range' := 'T#1m..T#7d'}
    blindLimit : TIME := T#12h;   // With no reading, or by hand
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Frost protection on'}
    active : BOOL;                // For the valve, the heater or the machine
    {attribute 'label' := 'Pump wanted'}
    demand : BOOL;
    {attribute 'label' := 'Wet-bulb temperature'} {attribute 'unit' := '°C'}
    wetTemperature : REAL;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Frost sensor is lost'} {attribute 'severity' := 'high'}
    sensorLost : BOOL;
    {attribute 'alarm' := 'Frost, and the protection cannot run'} {attribute 'severity' := 'critical'}
    unprotected : BOOL;
  END_VAR
  VAR_OUTPUT
    {attribute 'alarm' := 'Frost'} {attribute 'severity' := 'low'}
    frost : BOOL;
  END_VAR
  VAR
    blind, inHand : TON;
  END_VAR
  VAR NON_RETAIN
    __outage : __Outage;
    __cold : TON := (PT := T#10s);
    __heldOff : TON := (PT := T#1m);
    __thawed, __opened : TON;
    __closing : TOF;
    __wasNear : BOOL;             // At the last good reading
  END_VAR
  VAR CONSTANT
    DRY_AIR : REAL := 50.0;       // %
  END_VAR
  VAR_TEMP
    isRead, hasHumidity, wasFrost, runs : BOOL;
    warm : REAL;
  END_VAR

  isRead := valid AND ABS(temperature) <= 70.0;
  hasHumidity := humidityValid AND humidity > 0.0 AND humidity <= 105.0;
  sensorLost := mode <> HandOffAuto#Off AND NOT (isRead AND hasHumidity);
  warm := MAX(offAt, onAt + 0.5);
  IF isRead THEN
    wetTemperature := temperature;
    IF humidity <> 100.0 OR NOT hasHumidity THEN
      wetTemperature := WetBulb(temperature, SEL(hasHumidity, DRY_AIR, humidity));
    END_IF;
    __wasNear := wetTemperature < warm;
  END_IF;

  wasFrost := frost;
  __outage(working := frost, limit := blindLimit);
  __cold(IN := SEL(isRead, __wasNear, wetTemperature <= onAt));
  __thawed(IN := isRead AND NOT __wasNear, PT := thawTime);
  blind(IN := frost AND NOT isRead, PT := blindLimit);
  IF blind.Q THEN __wasNear := FALSE; END_IF;
  frost := mode <> HandOffAuto#Off AND NOT blind.Q
    AND (__cold.Q OR (frost AND NOT (__thawed.Q OR __outage.stale)));
  IF frost <> wasFrost THEN SaveNow(); END_IF;

  inHand(IN := mode = HandOffAuto#Hand, PT := blindLimit);
  runs := permit AND (frost OR (inHand.IN AND NOT inHand.Q));
  __closing(IN := runs, PT := valveTime, Q => active);
  __opened(IN := runs AND NOT __FIRST_SCAN, PT := valveTime, Q => demand);
  __heldOff(IN := frost AND NOT permit, Q => unprotected);

  IF runs THEN whyIdle := IdleReason#NotIdle;
  ELSIF mode = HandOffAuto#Off THEN whyIdle := IdleReason#SwitchedOff;
  ELSIF NOT isRead THEN whyIdle := IdleReason#SensorLost;
  ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
  ELSE whyIdle := IdleReason#NoDemand;
  END_IF;
END_FUNCTION_BLOCK

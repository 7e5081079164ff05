// Waters one bed at a time from one pump. furrow.toml wires it to the devices.

VAR_GLOBAL CONSTANT
  BED_COUNT : INT := 4;
END_VAR

TYPE Mode : (Off, Auto, Manual) := Auto; END_TYPE

PROGRAM Main
  VAR CONSTANT
    LATITUDE : LREAL := 39.47;
    LONGITUDE : LREAL := -0.38;
    // Wet leaves in the dark invite mildew, so at night a bed must be this much drier.
    NIGHT_MARGIN : REAL := 3.0;
    // After a longer stop nobody is watching a walk any more.
    LONGEST_PAUSE : TIME := T#10m;
  END_VAR

  // The grower's settings. Once they are stored, change them from SCADA or with `furrow set`.
  VAR RETAIN
    {attribute 'label' := 'Mode of watering'}
    mode : Mode;               // Manual walks through the beds once, and then goes back
    {attribute 'label' := 'Time for each bed of a walk'}
    stepTime : TIME := T#2m;   // For each bed of a walk
    setup : ARRAY[1..BED_COUNT] OF BedSetup := [
      (crop := 'Lettuce', dryBelow := 30.0, wetAbove := 38.0, longestRun := T#15m),
      (crop := 'Tomatoes', dryBelow := 26.0, wetAbove := 36.0, longestRun := T#30m),
      (crop := 'Peppers', dryBelow := 25.0, wetAbove := 34.0, longestRun := T#25m),
      (crop := 'Herbs', dryBelow := 20.0, wetAbove := 28.0, longestRun := T#10m)
    ];
  END_VAR

  // From the field.
  VAR_INPUT
    {attribute 'label' := 'Soil moisture'} {attribute 'unit' := '%'}
    moisture : ARRAY[1..BED_COUNT] OF REAL;
    probeOk : ARRAY[1..BED_COUNT] OF BOOL;
    {attribute 'label' := 'Line pressure'} {attribute 'unit' := 'bar'}
    pressure : REAL;
    {attribute 'label' := 'Water flow'} {attribute 'unit' := 'l/min'}
    flow : REAL;
    {attribute 'unit' := 'mA'}
    tankSignal : REAL;
    pressureOk, flowOk, tankOk, valvesOnline : BOOL;
  END_VAR

  VAR RETAIN
    {attribute 'label' := 'Beds'}
    beds : ARRAY[1..BED_COUNT] OF Bed;
    // After a power cut each bed goes by its soil, so its runs need no saves of their own.
    {attribute 'label' := 'Zone'}
    zones : ARRAY[1..BED_COUNT] OF IrrigationZone :=
      [BED_COUNT((nominalFlow := 20.0, saveAtOnce := FALSE))];
    {attribute 'label' := 'Bed last watered'}
    turn : INT := 1;
    {attribute 'label' := 'Main line'}
    line : ZoneSequencer := (pumpDelay := T#1s);
    // Its drive starts it softly, so it needs no rest and no limit on starts.
    {attribute 'label' := 'Pump'}
    pump : PumpControl := (setpoint := 2.5, minPressure := 1.0, maxPressure := 5.0, minFlow := 2.0,
      tripDelay := T#15s, gain := 8.0, integralTime := T#600ms, fillRate := 1.0,
      restTime := T#0s, startsPerHour := 0);
    {attribute 'label' := 'Main line'}
    leaks : LeakDetector;
    walk : Walk;
    weeklyFlush : WeeklySchedule := (sunday := TRUE, startAt := TOD#07:00:00, duration := T#1h);
    modeAfterWalk : Mode;
  END_VAR

  VAR
    acknowledge : BOOL;        // Set it to clear alarms whose cause has gone
    alarm : BOOL;              // Something needs a person
    {attribute 'label' := 'Tank level'} {attribute 'unit' := '%'}
    tankLevel : REAL;
    tankLow : HysteresisSwitch := (onAt := 10.0, offAt := 20.0);
    {attribute 'alarm' := 'Tank is low'} {attribute 'severity' := 'high'}
    tankIsLow : BOOL;
    meter : WaterMeter;
    sun : SunTimes := (latitude := LATITUDE, longitude := LONGITUDE);
    startInfo : StartInfo;
  END_VAR

  VAR_TEMP
    i : INT;
    stale : BOOL;
    margin : REAL;
  END_VAR

  meter(flow := flow);
  tankLevel := ScaleLinear(tankSignal, 4.0, 20.0, 0.0, 100.0);
  IF tankOk THEN tankLow(value := tankLevel); END_IF;
  tankIsLow := tankLow.active;
  sun();
  margin := SEL(sun.valid AND NOT sun.daylight, 0.0, NIGHT_MARGIN);

  // A walk is started by hand, or once a week to flush the drip lines.
  startInfo();
  stale := startInfo.firstScan
    AND (startInfo.fromBackup OR NOT startInfo.downtimeKnown OR startInfo.downtime > LONGEST_PAUSE);
  weeklyFlush(enable := mode = Mode#Auto);
  walk(start := mode = Mode#Manual OR weeklyFlush.start,
       abandon := stale OR (mode <> Mode#Manual AND NOT weeklyFlush.active),
       stepTime := stepTime);
  IF mode <> Mode#Manual THEN
    modeAfterWalk := mode;
  ELSIF NOT walk.running THEN
    mode := modeAfterWalk;
  END_IF;

  // The sequencer calls the zones, gives them their turns, and opens a valve before it wants the pump.
  line(zones := zones, flow := flow, flowValid := flowOk, permit := pump.ready, acknowledge := acknowledge);
  pump(demand := line.demand, permit := valvesOnline AND tankOk AND NOT tankIsLow,
       pressure := pressure, pressureValid := pressureOk, flow := flow, flowValid := flowOk,
       acknowledge := acknowledge);
  leaks(flow := flow, flowValid := flowOk, expected := line.openZones > 0, acknowledge := acknowledge);

  FOR i := 1 TO BED_COUNT DO
    // Only a person may send water to a bed whose probe is lost.
    beds[i](zone := zones[i], setup := setup[i], moisture := moisture[i], probeOk := probeOk[i],
            margin := margin, automatic := mode = Mode#Auto AND NOT walk.running,
            sent := walk.bed = i AND (probeOk[i] OR mode = Mode#Manual), acknowledge := acknowledge);
    IF zones[i].watering THEN turn := i; END_IF;
  END_FOR;

  alarm := NOT pump.ready OR pump.sensorLost OR leaks.leak.active;
  FOR i := 1 TO BED_COUNT DO
    alarm := alarm OR beds[i].probeLost OR beds[i].tooLong.active OR zones[i].highFlow.active;
  END_FOR;
  IF acknowledge THEN acknowledge := FALSE; END_IF;
END_PROGRAM

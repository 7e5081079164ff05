// Twelve zones on one pump, with fertigation, and frost sprinklers on a pump of their own.
PROGRAM Main
  VAR RETAIN   // These are first values. Change them later from the panel, or with `furrow set`.
    {attribute 'label' := 'Zone'}
    zones : ARRAY[1..12] OF IrrigationZone := [8((volume := 800.0, duration := T#40m, nominalFlow := 40.0)),
      4((volume := 1200.0, duration := T#40m, nominalFlow := 60.0, cycle := T#10m, soak := T#15m))];
    schedule : WateringSchedule := (startAt := [TOD#06:00:00, TOD#19:00:00]);
    line : ZoneSequencer := (mostZones := 2, mostFlow := 110.0, masterOffDelay := T#12s);
    pump : PumpControl := (setpoint := 2.5, maxPressure := 5.0, minPressure := 1.0);
    feed : ProportionalDoser := (ratio := 2.0, capacity := 30.0, cleanBefore := T#1m, cleanAfter := T#2m);
    leaks : LeakDetector;
  END_VAR
  VAR
    drive : DeltaDrive;
    pressure, flow : REAL;
    valvesOnline : BOOL;
  END_VAR

  schedule();
  line(zones := zones, start := schedule.start, flow := flow, flowValid := QUALITY(flow),
       permit := pump.ready AND valvesOnline);
  pump(demand := line.demand, pressure := pressure, pressureValid := QUALITY(pressure),
       flow := flow, flowValid := QUALITY(flow), permit := drive.valid, faulted := drive.faulted);
  drive(run := pump.running, hertz := pump.speed / 2.0);
  feed(flow := flow, flowValid := QUALITY(flow), openFor := line.openFor, closesIn := line.closesIn);
  leaks(flow := flow, flowValid := QUALITY(flow), expected := line.master);
END_PROGRAM

PROGRAM Frost
  VAR RETAIN sprinklers : FrostProtection; END_VAR
  VAR air : AirProbe; END_VAR

  sprinklers(temperature := air.temperature, humidity := air.humidity, valid := air.valid,
             permit := Main.valvesOnline);
END_PROGRAM

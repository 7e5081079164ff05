PROGRAM Test
  VAR RETAIN
    p : PumpControl := (setpoint := 3.0, maxPressure := 5.0, minPressure := 1.0, minFlow := 5.0, sleepFlow := 2.0, startsPerHour := 0);
    demand, isDry : BOOL;
    draw : REAL := 30.0;
    twins : ARRAY[1..2] OF PumpControl;
    duty : DutyStandby := (changeAfter := T#10m);
  END_VAR
  VAR pressure, surge : REAL; END_VAR

  // A closed line holds its pressure.
  IF draw > 0.0 THEN pressure := SEL(isDry, 6.0E-4 * p.speed * p.speed, 0.0); END_IF;
  p(demand := demand, pressure := pressure + surge, flow := SEL(p.running AND NOT isDry, 0.0, draw));
  duty(pumps := twins);
  twins[1]();
  twins[2]();
END_PROGRAM

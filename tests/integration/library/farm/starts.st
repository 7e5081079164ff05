PROGRAM Test
  VAR RETAIN
    r : RainDelay := (delay := T#3h, dryAfter := T#1h);
    m : MoistureStart := (dryBelow := 25.0, wetAbove := 35.0, mostStarts := 3);
    s : RadiationStart := (startSum := 100.0, shortestGap := T#10m, notBefore := TOD#08:00:00, notAfter := TOD#16:00:00);
    rain : LREAL := 100.0;
    moisture : REAL := 30.0;
  END_VAR
  r(rain := rain);
  m(moisture := moisture);
  s();
END_PROGRAM

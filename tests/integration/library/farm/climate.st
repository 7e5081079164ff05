PROGRAM Test
  VAR RETAIN
    v : ThreePointVent := (travelTime := T#100s, holdTime := T#5m);
    h : StagedHeating := (setpoint := 15.0, stages := 3, spacing := 2.0);
    fans : StagedFans := (setpoint := 28.0, stages := 2);
    f : FrostProtection := (thawTime := T#5m, blindLimit := T#20m);
    inside : REAL := 20.0;
    outside : REAL := 10.0;
    truly : LREAL := 60.0;   // Where the vent is. Its motor is a little slow
    everReversed : BOOL;
  END_VAR
  VAR wasOpening, wasClosing : BOOL; END_VAR

  v(temperature := inside);
  truly := LIMIT(0.0, truly + 0.95 * (BOOL_TO_INT(v.open) - BOOL_TO_INT(v.close)), 100.0);
  everReversed := everReversed OR (v.open AND (v.close OR wasClosing)) OR (v.close AND wasOpening);
  wasOpening := v.open;
  wasClosing := v.close;
  h(temperature := inside);
  fans(temperature := inside);
  f(temperature := outside);
END_PROGRAM

// Plays the pumps and the main, for `furrow sim` only. A scenario opens taps and breaks things through its inputs.
PROGRAM Plant
  VAR_INPUT RETAIN
    taps : REAL;                        // What they draw at 3 bar, in l/min
    tank : REAL := 80.0;                // %
    airLocked : ARRAY[1..2] OF BOOL;    // The pump turns, and lifts nothing
  END_VAR
  VAR_OUTPUT
    running : INT;                      // How many pumps turn
  END_VAR
  VAR RETAIN
    inMain : REAL;                      // bar
    kilowattHours : LREAL;
  END_VAR
  VAR
    calledAt : TIME;
  END_VAR
  VAR_TEMP
    i : INT;
    seconds, speed, head : REAL;
  END_VAR

  seconds := LIMIT(0.0, TIME_TO_REAL(TIME() - calledAt) / 1000.0, 1.0);
  calledAt := TIME();
  running := 0;
  FOR i := 1 TO 2 DO
    speed := SEL(Pumping.drives[i].run AND Pumping.drives[i].online, 0.0, Pumping.drives[i].hertz / 50.0);
    running := running + BOOL_TO_INT(speed > 0.0);
    kilowattHours := kilowattHours + 4.0 * speed * speed * speed * seconds / 3600.0;
    IF NOT airLocked[i] THEN head := MAX(head, 5.5 * speed * speed / (1.0 + taps / 500.0)); END_IF;
  END_FOR;

  // Behind the check valves, the pressure falls only as fast as the taps let it.
  inMain := inMain + (head - inMain) * seconds * SEL(head > inMain, MIN(taps / 100.0, 1.0), 1.0);

  // A sensor that is lost holds its last reading.
  IF QUALITY(pressure) THEN pressure := inMain; END_IF;
  IF QUALITY(flow) THEN flow := taps * SQRT(inMain / 3.0); END_IF;
  IF QUALITY(level) THEN level := tank; END_IF;
  IF Metering.supply.valid THEN Metering.supply.imported := LREAL_TO_REAL(kilowattHours); END_IF;
END_PROGRAM

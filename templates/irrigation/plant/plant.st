// Plays the pipes and the weather, for `furrow sim` only. A scenario breaks things through its inputs.
PROGRAM Plant
  VAR_INPUT RETAIN
    passes : ARRAY[1..12] OF REAL := [12(1.0)];   // Of the usual flow: 0 is a stuck valve, and 2 a burst
    wellIsDry : BOOL;
    temperature : REAL := 15.0;
  END_VAR
  VAR_OUTPUT
    valves : ARRAY[1..12] OF BOOL;                // As the board holds them
    flows : ARRAY[1..12] OF REAL;                 // l/min
    master, pumping, injecting : BOOL;
    openValves : INT;
    deadHeaded : BOOL;                            // The pump runs against shut valves
  END_VAR
  VAR
    pressure, speed : REAL;
    silence : TOF := (PT := T#10s);               // The drive's own watchdog
    calledAt : TIME;
  END_VAR
  VAR CONSTANT
    USUAL : ARRAY[1..12] OF REAL := [40.2, 39.8, 40.0, 40.3, 39.7, 40.1, 39.9, 40.0, 60.3, 59.7, 60.0, 60.2];
  END_VAR
  VAR_TEMP
    i : INT;
    draw, flow, settled, gauge : REAL;
  END_VAR

  IF Main.valvesOnline THEN
    FOR i := 1 TO 12 DO
      valves[i] := Main.zones[i].valve;
    END_FOR;
    master := Main.line.master;
    injecting := Main.feed.inject;
  END_IF;
  silence(IN := Main.drive.online);
  IF Main.drive.online THEN speed := SEL(Main.drive.run, 0.0, Main.drive.hertz * 2.0); END_IF;
  IF NOT silence.Q THEN speed := 0.0; END_IF;
  pumping := speed > 0.0;

  openValves := 0;
  FOR i := 1 TO 12 DO
    openValves := openValves + BOOL_TO_INT(valves[i]);
    IF valves[i] AND master THEN draw := draw + USUAL[i] * passes[i]; END_IF;
  END_FOR;
  deadHeaded := pumping AND (openValves = 0 OR NOT master);

  settled := SEL(wellIsDry, 4.8E-4 * speed * speed / (1.0 + draw / 300.0), 0.0);
  pressure := pressure + (settled - pressure) * MIN(TIME_TO_REAL(TIME() - calledAt) / 1000.0, 1.0);
  calledAt := TIME();
  gauge := DINT_TO_REAL(REAL_TO_DINT(pressure * 20.0)) / 20.0;
  FOR i := 1 TO 12 DO
    flows[i] := SEL(valves[i] AND master, 0.0, USUAL[i] * passes[i] * SQRT(gauge / 2.5));
    flow := flow + flows[i];
  END_FOR;

  // A sensor that is lost holds its last reading.
  IF QUALITY(Main.pressure) THEN Main.pressure := gauge; END_IF;
  IF QUALITY(Main.flow) THEN Main.flow := flow; END_IF;
  IF Frost.air.valid THEN
    Frost.air.temperature := temperature;
    Frost.air.humidity := 100.0;
  END_IF;
END_PROGRAM

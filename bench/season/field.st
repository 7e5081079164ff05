// Plays the soil and the pipes for the site in config/, at the pace of real ones, and keeps its
// own books to hold the site's against.
PROGRAM Field
  VAR
    now : WallClock;
    soil : ARRAY[1..BED_COUNT] OF LREAL := [33.0, 33.0, 33.0, 33.0];
    openFor : ARRAY[1..BED_COUNT] OF TIME;
    pressure : LREAL;
    litres : LREAL;
    pumpTime : TIME;
  END_VAR
  VAR_OUTPUT
    flushes : INT;
    waterings : INT;
    driest : LREAL := 100.0;      // The least that a bed's moisture was, less its dryBelow
    longestOpen : TIME;
    deadHeaded : BOOL;            // The pump ran against shut valves
    alarmed : BOOL;
    litresError : LREAL;          // The site's meter less these books
    pumpTimeError : TIME;
  END_VAR
  VAR CONSTANT
    CYCLE : TIME := T#100ms;
    SECONDS : LREAL := 0.1;
  END_VAR
  VAR_TEMP
    i, valves : INT;
    perValve, drying : LREAL;
  END_VAR

  now();
  litresError := Main.meter.litres - litres;
  pumpTimeError := Main.pump.service.elapsed - pumpTime;
  IF Main.pump.running THEN pumpTime := pumpTime + CYCLE; END_IF;
  IF Main.weeklyFlush.start THEN flushes := flushes + 1; END_IF;
  alarmed := alarmed OR (Main.alarm AND Main.tankSignal > 0.0);

  // Litres a minute, and points of moisture a day.
  perValve := SEL(pressure > 0.05, 0.0, 13.0 * SQRT(pressure));
  drying := SEL(now.timeOfDay > TOD#08:00:00 AND now.timeOfDay < TOD#20:00:00, 2.0, 14.0);
  FOR i := 1 TO BED_COUNT DO
    soil[i] := soil[i] - drying * SECONDS / 86400.0;
    IF Main.beds[i].open THEN
      IF openFor[i] = T#0s THEN waterings := waterings + 1; END_IF;
      valves := valves + 1;
      soil[i] := soil[i] + 0.07 * perValve * SECONDS / 60.0;
      openFor[i] := openFor[i] + CYCLE;
      longestOpen := MAX(longestOpen, openFor[i]);
    ELSE
      openFor[i] := T#0s;
    END_IF;
    driest := MIN(driest, soil[i] - Main.setup[i].dryBelow);
    Main.moisture[i] := LREAL_TO_REAL(soil[i]);
  END_FOR;
  deadHeaded := deadHeaded OR (Main.pump.running AND valves = 0);

  pressure := pressure
    + (6.5E-4 * Main.pump.speed * Main.pump.speed / (1.0 + 0.25 * valves) - pressure) * SECONDS / 0.4;
  IF pressure < 0.001 THEN pressure := 0.0; END_IF;
  Main.pressure := LREAL_TO_REAL(pressure);
  Main.flow := LREAL_TO_REAL(perValve * valves);
  Main.tankSignal := 16.0;
  litres := litres + Main.flow * SECONDS / 60.0;
END_PROGRAM

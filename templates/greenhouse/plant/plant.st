// Plays the house and the weather, for `furrow sim` only. A scenario sets the weather through its inputs.
PROGRAM Plant
  VAR_INPUT RETAIN
    outside : REAL := 12.0;         // °C
    sunshine : REAL;                // W/m²
    wind : REAL := 2.0;             // m/s
  END_VAR
  VAR_OUTPUT RETAIN
    inside : LREAL := 16.0;         // °C
    opening : LREAL;                // Of the vent, in %
  END_VAR
  VAR
    calledAt : TIME;
    motor : INT;                    // As the board holds it: 1 opens, and -1 closes
  END_VAR
  VAR CONSTANT
    HEAT_CAPACITY : LREAL := 2400.0;   // kJ/K
    HEATER : LREAL := 20.0;            // kW each
    GLASS : LREAL := 0.1;              // kW for each W/m² of sunshine
    WALLS : LREAL := 2.0;              // kW/K, as are the next two
    OPEN_VENT : LREAL := 6.0;
    FAN : LREAL := 4.0;
    TRAVEL : LREAL := 120.0;           // Seconds for the vent to open fully
  END_VAR
  VAR_TEMP
    seconds, gain, loss : LREAL;
  END_VAR

  seconds := LIMIT(0.0, TIME_TO_LREAL(TIME() - calledAt) / 1000.0, 1.0);
  calledAt := TIME();
  IF boardOnline THEN motor := BOOL_TO_INT(Airing.vent.open) - BOOL_TO_INT(Airing.vent.close); END_IF;
  opening := LIMIT(0.0, opening + motor * 100.0 * seconds / TRAVEL, 100.0);
  gain := Heating.heaters.stagesOn * HEATER + sunshine * GLASS;
  loss := (WALLS + OPEN_VENT * opening / 100.0 + Airing.fans.stagesOn * FAN) * (inside - outside);
  inside := inside + (gain - loss) * seconds / HEAT_CAPACITY;

  // A sensor that is lost holds its last reading.
  IF air.valid THEN
    air.temperature := LREAL_TO_REAL(inside);
    air.humidity := 70.0;
  END_IF;
  IF weather.valid THEN
    weather.temperature := outside;
    weather.windSpeed := wind;
    weather.light := REAL_TO_UDINT(sunshine * 120.0);
  END_IF;
END_PROGRAM

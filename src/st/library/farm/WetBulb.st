// What a wet leaf cools to near sea level, from °C and percent of relative humidity.
// Newton's method on FAO-56, equation 15.
FUNCTION WetBulb : REAL
  VAR_INPUT
    temperature, humidity : REAL;
  END_VAR
  VAR CONSTANT
    PSYCHROMETER : REAL := 0.0671;   // kPa/°C
  END_VAR
  VAR
    vapour, saturated : REAL;
    pass : INT;
  END_VAR

  vapour := SaturationPressure(temperature) * LIMIT(0.0, humidity, 100.0) / 100.0;
  WetBulb := temperature;
  FOR pass := 1 TO 5 DO
    saturated := SaturationPressure(WetBulb);
    WetBulb := WetBulb - (saturated - PSYCHROMETER * (temperature - WetBulb) - vapour)
      / (4098.0 * saturated / ((WetBulb + 237.3) * (WetBulb + 237.3)) + PSYCHROMETER);
  END_FOR;
END_FUNCTION

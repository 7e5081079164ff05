// The temperature at which the air would be saturated, from °C and percent of relative humidity.
FUNCTION DewPoint : REAL
  VAR_INPUT
    temperature, humidity : REAL;
  END_VAR
  VAR
    exponent : REAL;
  END_VAR

  exponent := LN(LIMIT(0.1, humidity, 100.0) / 100.0) + 17.27 * temperature / (temperature + 237.3);
  DewPoint := 237.3 * exponent / (17.27 - exponent);
END_FUNCTION

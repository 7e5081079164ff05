// The vapour pressure of saturated air, in kPa, at a temperature in °C. FAO-56, equation 11.
FUNCTION SaturationPressure : REAL
  VAR_INPUT
    temperature : REAL;
  END_VAR

  SaturationPressure := 0.6108 * EXP(17.27 * temperature / (temperature + 237.3));
END_FUNCTION

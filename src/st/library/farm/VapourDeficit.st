// How much more vapour the air could hold, in kPa, from °C and percent of relative humidity.
FUNCTION VapourDeficit : REAL
  VAR_INPUT
    temperature, humidity : REAL;
  END_VAR

  VapourDeficit := SaturationPressure(temperature) * (1.0 - LIMIT(0.0, humidity, 100.0) / 100.0);
END_FUNCTION

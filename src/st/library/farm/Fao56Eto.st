// A day's reference evapotranspiration in mm, by the Penman-Monteith method of FAO Irrigation and
// Drainage Paper 56, whose equations are numbered here. What is left out is estimated as it advises.
FUNCTION Fao56Eto : REAL
  VAR_INPUT
    day : DATE;
    latitude : REAL;                 // Degrees north
    elevation : REAL;                // m
    minTemperature : REAL;           // °C
    maxTemperature : REAL;
    minHumidity : REAL := -1.0;      // %
    maxHumidity : REAL := -1.0;
    wind : REAL := -1.0;             // m/s, the day's mean
    windHeight : REAL := 2.0;        // m
    radiation : REAL := -1.0;        // MJ/m²
    sunshine : REAL := -1.0;         // Hours, in place of radiation
    vapourPressure : REAL := -1.0;   // kPa, in place of humidity
    soilHeat : REAL := 0.0;          // MJ/m², which matters only for a month's means
  END_VAR
  VAR_OUTPUT
    skyRadiation : REAL;             // Ra, above the atmosphere
    netRadiation : REAL;             // Rn
  END_VAR
  VAR CONSTANT
    PI : REAL := 3.14159265;
  END_VAR
  VAR
    year : INT;
    season, phi, declination, sunset, clearSky, clearness : REAL;
    mean, slope, psychrometer, atCoolest, atWarmest : REAL;
  END_VAR

  SPLIT_DATE(IN := day, YEAR => year);
  season := 2.0 * PI / 365.0 * LINT_TO_REAL((DATE_TO_LINT(day) - DATE_TO_LINT(CONCAT_DATE(year, 1, 1))) / 86400 + 1);
  phi := LIMIT(-89.9, latitude, 89.9) * PI / 180.0;
  declination := 0.409 * SIN(season - 1.39);                                      // 24
  sunset := ACOS(LIMIT(-1.0, -TAN(phi) * TAN(declination), 1.0));                 // 25
  skyRadiation := 24.0 * 60.0 / PI * 0.0820 * (1.0 + 0.033 * COS(season))         // 21, 23
    * (sunset * SIN(phi) * SIN(declination) + COS(phi) * COS(declination) * SIN(sunset));

  IF radiation < 0.0 AND sunshine >= 0.0 AND sunset > 0.0 THEN
    radiation := (0.25 + 0.5 * sunshine / (24.0 / PI * sunset)) * skyRadiation;   // 34, 35
  ELSIF radiation < 0.0 THEN
    radiation := 0.16 * SQRT(ABS(maxTemperature - minTemperature)) * skyRadiation;   // 50
  END_IF;

  atCoolest := SaturationPressure(minTemperature);
  atWarmest := SaturationPressure(maxTemperature);
  IF vapourPressure < 0.0 AND minHumidity >= 0.0 AND maxHumidity >= 0.0 THEN
    vapourPressure := (atCoolest * maxHumidity + atWarmest * minHumidity) / 200.0;   // 17
  ELSIF vapourPressure < 0.0 THEN
    vapourPressure := atCoolest;                                                  // 48
  END_IF;

  IF wind < 0.0 THEN
    wind := 2.0;
  ELSE
    wind := MAX(wind * 4.87 / LN(67.8 * MAX(windHeight, 0.5) - 5.42), 0.5);       // 47
  END_IF;

  clearSky := (0.75 + 2.0E-5 * elevation) * skyRadiation;                         // 37
  clearness := SEL(clearSky > 0.0, 0.5, LIMIT(0.3, radiation / clearSky, 1.0));
  netRadiation := 0.77 * radiation                                                // 38 to 40
    - 4.903E-9 * ((maxTemperature + 273.16) ** 4 + (minTemperature + 273.16) ** 4) / 2.0
    * (0.34 - 0.14 * SQRT(vapourPressure)) * (1.35 * clearness - 0.35);

  mean := (minTemperature + maxTemperature) / 2.0;
  slope := 4098.0 * SaturationPressure(mean) / (mean + 237.3) ** 2;               // 13
  psychrometer := 0.665E-3 * 101.3 * ((293.0 - 0.0065 * elevation) / 293.0) ** 5.26;   // 7, 8
  Fao56Eto := MAX(0.0, (0.408 * slope * (netRadiation - soilHeat)                 // 6
    + psychrometer * 900.0 / (mean + 273.0) * wind * ((atCoolest + atWarmest) / 2.0 - vapourPressure))
    / (slope + psychrometer * (1.0 + 0.34 * wind)));
END_FUNCTION

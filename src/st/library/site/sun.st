// When the sun's upper edge crosses the horizon, by the Astronomical Almanac's short formulas.
// Times are days from 2000-01-01 12:00 UTC.
FUNCTION __SUN_CROSSING : LREAL
  VAR_INPUT
    meanNoon : LREAL;
    latitude : LREAL;
    side : LREAL;   // -1 for sunrise and 1 for sunset
  END_VAR
  VAR_OUTPUT
    // The cosine of the hour angle: beyond 1 the sun stays down, and beyond -1 it stays up.
    reach : LREAL;
  END_VAR
  VAR CONSTANT
    DEGREE : LREAL := 0.017453292519943295;
  END_VAR
  VAR
    anomaly, centre, ecliptic, declination, equationOfTime : LREAL;
    pass : INT;
  END_VAR

  // The sun moves during the day, so each pass places it at the time that the last one found.
  __SUN_CROSSING := meanNoon;
  FOR pass := 1 TO 3 DO
    anomaly := (357.528 + 0.9856003 * __SUN_CROSSING) * DEGREE;
    centre := 1.915 * SIN(anomaly) + 0.020 * SIN(2.0 * anomaly);
    ecliptic := (280.460 + 0.9856474 * __SUN_CROSSING + centre) * DEGREE;
    declination := ASIN(SIN((23.439 - 0.0000004 * __SUN_CROSSING) * DEGREE) * SIN(ecliptic));
    equationOfTime := 2.466 * SIN(2.0 * ecliptic) - 0.053 * SIN(4.0 * ecliptic) - centre;
    // Refraction and the sun's radius put its centre 0.833 degrees below the horizon.
    reach := (SIN(-0.833 * DEGREE) - SIN(latitude * DEGREE) * SIN(declination))
      / (COS(latitude * DEGREE) * COS(declination));
    __SUN_CROSSING := meanNoon
      + (side * ACOS(LIMIT(-1.0, reach, 1.0)) / DEGREE - equationOfTime) / 360.0;
  END_FOR;
END_FUNCTION

// Today's sunrise and sunset in local time.
FUNCTION_BLOCK SunTimes
  VAR_INPUT
    latitude : LREAL;    // Degrees north; south is negative
    longitude : LREAL;   // Degrees east; west is negative
  END_VAR
  VAR_OUTPUT NON_RETAIN
    valid : BOOL;        // Wall time is valid, and the place is on the globe
    sunrise : TOD;
    sunset : TOD;
    daylight : BOOL;     // The sun is up
    polarDay : BOOL;     // The sun does not set today
    polarNight : BOOL;   // The sun does not rise today
  END_VAR
  VAR NON_RETAIN
    // What the times were last worked out for.
    __day : DATE;
    __offset : TIME;
    __latitude, __longitude : LREAL;
  END_VAR
  VAR_TEMP
    local, epoch : DT;
    now : TOD;
    noon, rising, setting, riseReach, setReach : LREAL;
  END_VAR

  IF NOT (__WALL_VALID AND ABS(latitude) <= 90.0 AND ABS(longitude) <= 180.0) THEN
    valid := FALSE;
    daylight := FALSE;
    RETURN;
  END_IF;

  local := __UTC + __UTC_OFFSET;
  IF NOT valid OR DT_TO_DATE(local) <> __day OR __UTC_OFFSET <> __offset
    OR latitude <> __latitude OR longitude <> __longitude
  THEN
    valid := TRUE;
    __day := DT_TO_DATE(local);
    __offset := __UTC_OFFSET;
    __latitude := latitude;
    __longitude := longitude;

    // The mean solar noon nearest to noon by the clock, which suits zones across the date line.
    epoch := DT#2000-01-01-12:00:00 + __offset;
    noon := TIME_TO_LREAL(DATE_TO_DT(__day) + T#12h - epoch) / 86400000.0;
    noon := LINT_TO_LREAL(LREAL_TO_LINT(noon + longitude / 360.0)) - longitude / 360.0;
    rising := __SUN_CROSSING(meanNoon := noon, latitude := latitude, side := -1.0, reach => riseReach);
    setting := __SUN_CROSSING(meanNoon := noon, latitude := latitude, side := 1.0, reach => setReach);
    sunrise := DT_TO_TOD(epoch + LINT_TO_TIME(LREAL_TO_LINT(rising * 86400.0) * 1000));
    sunset := DT_TO_TOD(epoch + LINT_TO_TIME(LREAL_TO_LINT(setting * 86400.0) * 1000));
    polarDay := riseReach <= -1.0 AND setReach <= -1.0;
    polarNight := riseReach >= 1.0 AND setReach >= 1.0;
  END_IF;

  now := DT_TO_TOD(local);
  IF polarDay OR polarNight THEN
    daylight := polarDay;
  ELSIF sunrise <= sunset THEN
    daylight := now >= sunrise AND now < sunset;
  ELSE
    daylight := now >= sunrise OR now < sunset;
  END_IF;
END_FUNCTION_BLOCK

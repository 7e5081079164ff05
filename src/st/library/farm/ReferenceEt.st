// Watches the weather, and at each local midnight gives the day's reference evapotranspiration.
// It notes the day so far once an hour, so a power cut costs a retained instance that at most.
FUNCTION_BLOCK ReferenceEt
  // A reading that is not given, or not valid, is estimated from the temperature.
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Air temperature'} {attribute 'unit' := '°C'}
    temperature : REAL := -999.0;
    {attribute 'label' := 'Humidity'} {attribute 'unit' := '%'}
    humidity : REAL := -999.0;
    {attribute 'label' := 'Wind speed'} {attribute 'unit' := 'm/s'}
    wind : REAL := -999.0;
    {attribute 'label' := 'Radiation'} {attribute 'unit' := 'W/m²'}
    radiation : REAL := -999.0;
    temperatureValid, humidityValid, windValid, radiationValid : BOOL := TRUE;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Latitude'} {attribute 'unit' := '°'} {attribute 'range' := '-90..90'}
    latitude : REAL;
    {attribute 'label' := 'Elevation'} {attribute 'unit' := 'm'} {attribute 'range' := '-500..6000'}
    elevation : REAL;
    {attribute 'label' := 'Height of the anemometer'} {attribute 'unit' := 'm'} {attribute 'range' := '0.5..50'}
    windHeight : REAL := 2.0;
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'ETo yesterday'} {attribute 'unit' := 'mm'} {attribute 'range' := '0..20'}
    eto : REAL;
    {attribute 'label' := 'ETo in all'} {attribute 'unit' := 'mm'}
    total : LREAL;
    {attribute 'label' := 'Some weather was estimated'}
    estimated : BOOL;
    {attribute 'label' := 'An earlier day stands in'}
    repeated : BOOL;   // The temperature was read for too little of the day
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'Air temperature reading is lost'} {attribute 'severity' := 'low'}
    sensorLost : BOOL;
  END_VAR
  VAR
    day : DATE;
    noted : ARRAY[AIR..SUN] OF DayReadings;
  END_VAR
  VAR NON_RETAIN
    __live : ARRAY[AIR..SUN] OF DayReadings;
    __isLoaded : BOOL;
    __lap : __Lap;
    __hour : TON := (PT := T#1h);
  END_VAR
  VAR CONSTANT
    AIR : INT := 1;
    DAMP : INT := 2;
    BREEZE : INT := 3;
    SUN : INT := 4;
    // Seconds of a day that must be read. A gap spoils a sum of sunlight sooner than a mean.
    ENOUGH : LREAL := 18.0 * 3600.0;
    ENOUGH_SUN : LREAL := 22.5 * 3600.0;
    // A longer gap is more likely a wrong clock than a drought.
    MOST_DAYS : LINT := 7;
  END_VAR
  VAR_TEMP
    today : DATE;
    days : LINT;
    blank : ARRAY[AIR..SUN] OF DayReadings;
  END_VAR

  METHOD PRIVATE Take
    VAR_INPUT
      sensor : INT;
      reading : REAL;
      isGood : BOOL;
    END_VAR

    IF NOT isGood THEN RETURN; END_IF;
    __live[sensor].least := MIN(__live[sensor].least, reading);
    __live[sensor].most := MAX(__live[sensor].most, reading);
    __live[sensor].sum := __live[sensor].sum + reading * TIME_TO_LREAL(__lap.elapsed) / 1000.0;
    __live[sensor].seconds := __live[sensor].seconds + TIME_TO_LREAL(__lap.elapsed) / 1000.0;
  END_METHOD

  METHOD PRIVATE CloseDay
    VAR
      hasDamp, hasBreeze, hasSun : BOOL;
    END_VAR

    hasDamp := __live[DAMP].seconds >= ENOUGH;
    hasBreeze := __live[BREEZE].seconds >= ENOUGH;
    hasSun := __live[SUN].seconds >= ENOUGH_SUN;
    repeated := __live[AIR].seconds < ENOUGH;
    estimated := repeated OR NOT (hasDamp AND hasBreeze AND hasSun);
    IF repeated THEN RETURN; END_IF;
    eto := Fao56Eto(day := day, latitude := latitude, elevation := elevation, windHeight := windHeight,
                    minTemperature := __live[AIR].least, maxTemperature := __live[AIR].most,
                    minHumidity := SEL(hasDamp, -1.0, __live[DAMP].least),
                    maxHumidity := SEL(hasDamp, -1.0, __live[DAMP].most),
                    wind := SEL(hasBreeze, -1.0, LREAL_TO_REAL(__live[BREEZE].sum / __live[BREEZE].seconds)),
                    radiation := SEL(hasSun, -1.0, LREAL_TO_REAL(__live[SUN].sum / 1.0E6)));
  END_METHOD

  __lap();
  IF NOT __isLoaded THEN __live := noted; END_IF;
  __isLoaded := TRUE;
  sensorLost := NOT (temperatureValid AND ABS(temperature) <= 70.0);
  IF NOT __WALL_VALID THEN
    whyIdle := IdleReason#NoClock;
    RETURN;
  END_IF;
  whyIdle := SEL(sensorLost, IdleReason#NotIdle, IdleReason#SensorLost);

  today := DT_TO_DATE(__UTC + __UTC_OFFSET);
  days := (DATE_TO_LINT(today) - DATE_TO_LINT(day)) / 86400;
  // A clock that is put back across midnight does not close a day twice.
  IF days > 0 OR days < -1 THEN
    IF days > 0 AND day > D#1970-01-01 THEN
      CloseDay();
      total := total + eto * LINT_TO_REAL(MIN(days, MOST_DAYS));
    END_IF;
    day := today;
    noted := __live := blank;
  END_IF;

  Take(AIR, temperature, NOT sensorLost);
  Take(DAMP, MIN(humidity, 100.0), humidityValid AND humidity > 0.0 AND humidity <= 105.0);
  Take(BREEZE, wind, windValid AND wind >= 0.0 AND wind <= 75.0);
  Take(SUN, MAX(radiation, 0.0), radiationValid AND radiation >= -50.0 AND radiation <= 2000.0);
  __hour(IN := NOT __hour.Q);
  IF __hour.Q THEN noted := __live; END_IF;
END_FUNCTION_BLOCK

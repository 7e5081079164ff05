// Three programs that share only sensors, so that a fault in one leaves the others at work.
// The settings below are first values. Change them later from the panel, or with `furrow set`.
VAR_GLOBAL
  {attribute 'label' := 'Inside'}
  air : AirProbe;
  {attribute 'label' := 'Outside'}
  weather : WeatherStation;
  {attribute 'label' := 'Raining'}
  raining : BOOL;
  boardOnline : BOOL;
END_VAR

PROGRAM Heating
  VAR RETAIN
    {attribute 'label' := 'Heaters'}
    heaters : StagedHeating := (setpoint := 14.0, stages := 2, spacing := 1.5);
  END_VAR

  heaters(temperature := air.temperature, valid := air.valid);
END_PROGRAM

PROGRAM Airing
  VAR RETAIN
    {attribute 'label' := 'Roof vent'}
    vent : ThreePointVent := (setpoint := 24.0, band := 4.0, travelTime := T#2m);
    {attribute 'label' := 'Fans'}
    fans : StagedFans := (setpoint := 29.0, stages := 2, hysteresis := 2.0, blindStages := 0);
  END_VAR
  VAR
    {attribute 'label' := 'Vapour deficit'} {attribute 'unit' := 'kPa'}
    deficit : REAL;
  END_VAR

  vent(temperature := air.temperature, temperatureValid := air.valid,
       wind := weather.windSpeed, windValid := weather.valid, raining := raining, permit := boardOnline);
  fans(temperature := air.temperature, valid := air.valid);
  deficit := VapourDeficit(air.temperature, air.humidity);
END_PROGRAM

PROGRAM Watering
  VAR RETAIN
    {attribute 'label' := 'Watering by sunlight'}
    sun : RadiationStart := (startSum := 200.0, notBefore := TOD#07:00:00, notAfter := TOD#18:00:00, blindGap := T#2h);
    {attribute 'label' := 'Drip line'}
    drip : IrrigationZone := (duration := T#4m);
  END_VAR
  VAR CONSTANT
    LUX_PER_WATT : REAL := 120.0;   // Of sunlight on a square metre, roughly
  END_VAR

  sun(radiation := UDINT_TO_REAL(weather.light) / LUX_PER_WATT, valid := weather.valid);
  drip(start := sun.start, permit := boardOnline);
END_PROGRAM

// Every block, retained and with nothing to do, while its readings change in every scan.
PROGRAM Main
  VAR RETAIN
    zones : ARRAY[1..2] OF IrrigationZone;
    alone : IrrigationZone;
    line : ZoneSequencer;
    pumps : ARRAY[1..2] OF PumpControl := [2((setpoint := 3.0, minFlow := 5.0, minPressure := 1.0))];
    duty : DutyStandby;
    filters : FilterBackflush;
    feed : ProportionalDoser := (ratio := 2.0, capacity := 30.0);
    mix : EcPhDoser := (ecTarget := 2.0, phTarget := 6.0);
    leaks : LeakDetector := (drainTime := T#0s);
    schedule : WateringSchedule;
    rain : RainDelay;
    soil : MoistureStart;
    sun : RadiationStart;
    weather : ReferenceEt;
    balance : SoilWaterBalance := (area := 100.0);
    vent : ThreePointVent;
    heating : StagedHeating := (setpoint := 10.0);
    fans : StagedFans := (setpoint := 30.0);
    frost : FrostProtection;
    meter : MeterTotal;
    periods : PeriodTotals;
  END_VAR
  VAR scan : DINT; noise : REAL; END_VAR

  scan := scan + 1;
  noise := DINT_TO_REAL(scan MOD 7) / 20.0;
  line(zones := zones, flow := noise);
  alone(duration := T#10m, flow := noise);
  duty(pumps := pumps);
  pumps[1](pressure := noise, flow := noise);
  pumps[2](pressure := noise, pressureValid := FALSE);
  filters(difference := noise);
  feed(flow := noise);
  mix(flow := noise, ec := noise, ph := 7.0 + noise);
  leaks(flow := noise);
  schedule();
  rain(rain := 12.0);
  soil(moisture := 40.0 + noise);
  sun(radiation := noise);
  weather(temperature := 20.0 + noise, humidity := 60.0 + noise, wind := noise, radiation := noise);
  balance(etoTotal := weather.total, litres := alone.totalLitres);
  vent(temperature := 20.0 + noise, wind := noise);
  heating(temperature := 20.0 + noise);
  fans(temperature := 20.0 + noise);
  frost(temperature := 20.0 + noise, humidity := 60.0 + noise);
  meter(reading := 500.0 + noise);
  periods(total := meter.total);
END_PROGRAM

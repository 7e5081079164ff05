// The worked examples of FAO Irrigation and Drainage Paper 56, by their numbers.
PROGRAM Test
  VAR
    eto17, sky17, net17, eto18, sky18, net18, eto20, sky20, net20, polarNight : REAL;
    saturated, deficit, dew, wet : REAL;
    clock : WallClock;
    isDay : BOOL;
  END_VAR
  VAR RETAIN
    e : ReferenceEt := (latitude := 50.8, elevation := 100.0, windHeight := 10.0);
    soil : SoilWaterBalance := (area := 100.0, capacity := 160.0, allowed := 40.0, efficiency := 80.0);
    etoTotal, rain, litres : LREAL;
  END_VAR

  eto17 := Fao56Eto(day := D#2026-04-15, latitude := 13.73, elevation := 2.0, minTemperature := 25.6, maxTemperature := 34.8,
    vapourPressure := 2.85, wind := 2.0, sunshine := 8.5, soilHeat := 0.14, skyRadiation => sky17, netRadiation => net17);
  eto18 := Fao56Eto(day := D#2026-07-06, latitude := 50.8, elevation := 100.0, minTemperature := 12.3, maxTemperature := 21.5,
    minHumidity := 63.0, maxHumidity := 84.0, wind := 2.78, windHeight := 10.0, sunshine := 9.25, skyRadiation => sky18, netRadiation => net18);
  eto20 := Fao56Eto(day := D#2026-07-15, latitude := 45.72, elevation := 200.0, minTemperature := 14.8, maxTemperature := 26.6,
    skyRadiation => sky20, netRadiation => net20);
  polarNight := Fao56Eto(D#2026-12-21, 80.0, 0.0, -20.0, -15.0);
  saturated := SaturationPressure(21.5);
  // Example 19 has 38 °C at 52%, and example 20 has a dew point of 14.8 °C as 48.3% at 26.6 °C.
  deficit := VapourDeficit(38.0, 52.0);
  dew := DewPoint(26.6, 48.3);
  wet := WetBulb(3.0, 60.0);

  // Example 18 again, as a day of readings.
  clock();
  isDay := clock.timeOfDay >= TOD#06:00:00 AND clock.timeOfDay < TOD#18:00:00;
  e(temperature := SEL(isDay, 12.3, 21.5), humidity := SEL(isDay, 84.0, 63.0), wind := 2.78,
    radiation := SEL(isDay, -2.0, 22.07E6 / 43200.0));
  soil(etoTotal := etoTotal, rain := rain, litres := litres);
END_PROGRAM

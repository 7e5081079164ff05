// The settings below are first values. Change them later from the panel, or with `furrow set`.
VAR_GLOBAL
  {attribute 'label' := 'Pressure in the main'}
  pressure : REAL;
  {attribute 'label' := 'Flow'}
  flow : REAL;
  {attribute 'label' := 'Tank level'}
  level : REAL;
END_VAR

// The duty pump holds the pressure, and sleeps while nobody draws. The other takes over if it fails.
PROGRAM Pumping
  VAR RETAIN
    {attribute 'label' := 'Station on'}
    enabled : BOOL := TRUE;
    {attribute 'label' := 'Pump'}
    pumps : ARRAY[1..2] OF PumpControl :=
      [2((setpoint := 3.0, maxPressure := 6.0, minPressure := 1.0, sleepFlow := 5.0))];
    {attribute 'label' := 'Duty and standby'}
    team : DutyStandby := (changeAfter := T#24h);
    {attribute 'label' := 'Tank'}
    tankLow : HysteresisSwitch := (onAt := 10.0, offAt := 25.0);
  END_VAR
  VAR
    drives : ARRAY[1..2] OF DeltaDrive;
    {attribute 'alarm' := 'The tank is low, or its level is lost'} {attribute 'severity' := 'high'}
    noWater : BOOL;
  END_VAR
  VAR_TEMP
    i : INT;
  END_VAR

  tankLow(value := level);
  noWater := tankLow.active OR NOT QUALITY(level);
  team(pumps := pumps, demand := enabled);
  FOR i := 1 TO 2 DO
    pumps[i](permit := NOT noWater, faulted := drives[i].faulted OR NOT drives[i].valid,
             pressure := pressure, pressureValid := QUALITY(pressure), flow := flow, flowValid := QUALITY(flow));
    drives[i](run := pumps[i].running, hertz := pumps[i].speed / 2.0);
  END_FOR;
END_PROGRAM

PROGRAM Metering
  VAR RETAIN
    {attribute 'label' := 'Water, in m³'}
    water : Totaliser;
    {attribute 'label' := 'Water by day and month, in m³'}
    waterBy : PeriodTotals;
    {attribute 'label' := 'Energy, in kWh'}
    energy : MeterTotal;
  END_VAR
  VAR
    supply : ThreePhaseMeter;
  END_VAR
  VAR CONSTANT
    LEAST_FLOW : REAL := 2.0;   // l/min; less than this is the meter's noise
  END_VAR

  water(rate := SEL(QUALITY(flow) AND flow >= LEAST_FLOW, 0.0, flow / 1000.0), per := T#1m);
  waterBy(total := water.total);
  energy(reading := supply.imported, valid := supply.valid);
END_PROGRAM

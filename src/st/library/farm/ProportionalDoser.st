// Injects a stock solution in proportion to the flow, by pulses or at a varied rate.
FUNCTION_BLOCK ProportionalDoser EXTENDS DoserBase
  VAR_INPUT
    {attribute 'label' := 'Dose'} {attribute 'unit' := 'l/m³'} {attribute 'range' := '0..100'}
    ratio : REAL;
    {attribute 'label' := 'Injector capacity'} {attribute 'unit' := 'l/h'} {attribute 'range' := '0..10000'}
    capacity : REAL;
    {attribute 'label' := 'Shortest pulse'} {attribute 'range' := 'T#100ms..T#1m'}
    pulse : TIME := T#2s;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Injecting'}
    inject : BOOL;       // For a valve, or a pump with one speed
    {attribute 'label' := 'Injection rate'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    rate : REAL;         // For a pump with a varied speed
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Stock used'} {attribute 'unit' := 'l'}
    litres : LREAL;      // By the injector's capacity
  END_VAR
  VAR
    {attribute 'alarm' := 'The injector cannot keep up'} {attribute 'severity' := 'low'}
    tooSlow : LatchedAlarm := (delay := T#1m);
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
    __owed : LREAL;      // Milliseconds of injection
  END_VAR
  VAR_TEMP
    lap : LREAL;
    wanted : REAL;
  END_VAR

  __lap();
  lap := TIME_TO_LREAL(__lap.elapsed);
  IF dosing THEN
    litres := litres + rate / 100.0 * capacity * lap / 3600000.0;
    __owed := __owed + (rate / 100.0 - SEL(inject, 0.0, 1.0)) * lap;
  END_IF;

  Decide(isSet := ratio > 0.0 AND capacity > 0.0 AND __IS_FINITE(ratio * capacity));
  IF dosing THEN wanted := 100.0 * (flow * 60.0 / 1000.0) * ratio / capacity; END_IF;
  rate := MIN(wanted, 100.0);
  tooSlow(condition := wanted > 100.0, acknowledge := acknowledge);
  inject := dosing AND (wanted >= 100.0 OR __owed >= TIME_TO_LREAL(pulse) OR (inject AND __owed > 0.0));
END_FUNCTION_BLOCK

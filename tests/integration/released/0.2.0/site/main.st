TYPE Mode : (Off, Auto, Hand := 5); END_TYPE
TYPE Recipe : STRUCT low : REAL := 20.0; days : ARRAY[1..3] OF BOOL; END_STRUCT END_TYPE
TYPE Gauge : STRUCT bar : REAL; ok : BOOL; END_STRUCT END_TYPE

VAR_GLOBAL RETAIN season : INT; END_VAR

FUNCTION_BLOCK Bed
VAR_INPUT dry : BOOL; END_VAR
VAR_OUTPUT open : BOOL; END_VAR
VAR timer : TON; starts : CTU; hidden : INT; END_VAR
timer(IN := dry, PT := T#2s);
starts(CU := dry, PV := 100);
open := timer.Q;
END_FUNCTION_BLOCK

PROGRAM Main
VAR RETAIN
  water : BOOL;
  litres : LREAL;
  aSint : SINT; anInt : INT; aDint : DINT; aLint : LINT;
  aUsint : USINT; aUint : UINT; aUdint : UDINT; aUlint : ULINT;
  aByte : BYTE; aWord : WORD; aDword : DWORD; aLword : LWORD;
  aReal : REAL;
  aTime : TIME; anLtime : LTIME; aDate : DATE; anLdate : LDATE;
  aTod : TOD; anLtod : LTOD; aDt : DT; anLdt : LDT;
  aChar : CHAR; aWchar : WCHAR; aString : STRING[20]; aWstring : WSTRING[20];
  mode : Mode;
  percent : INT(0..100);
  recipe : Recipe;
  grid : ARRAY[0..1, 1..2] OF INT;
  beds : ARRAY[1..2] OF Bed;
  target : POINTER TO INT;
  (* retired *)
END_VAR
VAR
  hours : DINT;
  {attribute 'label' := 'Setpoint'} {attribute 'unit' := 'bar'} {attribute 'range' := '0..16'}
  setpoint : REAL := 2.5; // What the pump aims for
  valve, latch, lamp, boardOnline, meterOnline, probeOk, flowOk, alarm, aim, crash : BOOL;
  switches : ARRAY[1..2] OF BOOL;
  flow, speed, moisture : REAL;
  level : UINT;
  pointedAt, zero, quotient : INT;
  gate, gateOk : BOOL;
  odd : ARRAY[1..6] OF REAL;
  model : STRING[16];
  gauges : ARRAY[1..2] OF Gauge;
END_VAR
IF water AND NOT valve THEN LogEvent('watering'); END_IF
valve := water;
beds[1](dry := water);
beds[2](dry := FALSE);
IF aim THEN target := ADR(anInt); END_IF
IF target <> 0 THEN pointedAt := target^; END_IF
IF crash THEN quotient := 1 / zero; END_IF
END_PROGRAM

//= %QX0.3 true
//= Main.mode 1
{attribute 'qualified_only'}
TYPE Gate : (Stuck, Open); END_TYPE
TYPE Order : (Close, Open); END_TYPE

FUNCTION_BLOCK Valve
VAR coil AT %Q* : BOOL; END_VAR
  coil := TRUE;
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  inlet : Valve;
  mode : INT;
END_VAR
  inlet();
  mode := Open;
END_PROGRAM

VAR_CONFIG
  Main.inlet.coil AT %QX0.3 : BOOL;
END_VAR

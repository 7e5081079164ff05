(* about: VAR_CONFIG gives each instance its own location and initial value *)
(* expect %QX0.0 = false *)
(* expect %QX0.1 = true *)
(* expect app.b.coil = true *)

FUNCTION_BLOCK Valve
VAR coil AT %Q* : BOOL; limit : INT := 1; END_VAR
  coil := limit > 5;
END_FUNCTION_BLOCK

PROGRAM Yard
VAR a, b : Valve; END_VAR
  a();
  b();
END_PROGRAM

CONFIGURATION Farm
  RESOURCE Shed ON PLC
    PROGRAM app : Yard;
  END_RESOURCE
  VAR_CONFIG
    Shed.app.a.coil AT %QX0.0 : BOOL;
    Shed.app.b.coil AT %QX0.1 : BOOL;
    Shed.app.b.limit : INT := 8;
  END_VAR
END_CONFIGURATION

(* about: namespaces nest and are opened with USING, and a class has methods but no body *)
(* expect Main.a = 105 *)
(* expect Main.b = 70 *)
(* expect Main.c = 5 *)
(* expect Main.mode = "Wet" *)
(* expect Farm.Water.drawn = 5 *)

NAMESPACE Farm.Water
  TYPE Mode : (Dry, Wet); END_TYPE
  VAR_GLOBAL drawn : INT; END_VAR
  FUNCTION Rate : INT Rate := 5; END_FUNCTION
  CLASS Meter
    VAR PUBLIC offset : INT; END_VAR
    VAR PRIVATE total : INT; END_VAR
    METHOD PUBLIC Add : INT
      total := total + Rate();
      drawn := total;
      Add := total + offset;
    END_METHOD
  END_CLASS
END_NAMESPACE

NAMESPACE Power
  FUNCTION Rate : INT Rate := 70; END_FUNCTION
END_NAMESPACE

PROGRAM Main
USING Power;
VAR meter : Farm.Water.Meter; mode : Farm.Water.Mode; a, b, c : INT; END_VAR
  meter.offset := 100;
  a := meter.Add();
  b := Rate();
  c := Farm.Water.Rate();
  mode := Farm.Water.Mode.Wet;
END_PROGRAM

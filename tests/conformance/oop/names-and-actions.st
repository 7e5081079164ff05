(* about: a method's names hide the block's, which THIS reaches, and actions share the block's variables *)
(* expect Main.tank.level = 12 *)
(* expect Main.tank.drains = 3 *)

FUNCTION_BLOCK Tank
VAR_OUTPUT level, drains : INT; END_VAR
METHOD Fill : REFERENCE TO Tank
  VAR_INPUT level : INT; END_VAR
  THIS^.level := THIS.level + level;
  Fill REF= THIS^;
END_METHOD
ACTION Drain
  level := level - 1;
  drains := drains + 1;
END_ACTION
  Drain();
END_FUNCTION_BLOCK

PROGRAM Main
VAR tank : Tank; END_VAR
  tank.Fill(10).Fill(level := 5);
  tank();
  tank.Drain();
  tank.Drain;
END_PROGRAM

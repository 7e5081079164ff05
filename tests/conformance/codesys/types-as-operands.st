(* about: __NEW and SIZEOF take any type; code can name its own place *)
(* expect Main.size = 21 *)
(* expect Main.label = "bed" *)
(* expect Main.functionBlock = 7 *)
(* expect Main.who = "Job.Dispose" *)
(* expect Main.where = "Line 29" *)
(* expect Main.again = true *)

FUNCTION_BLOCK Job
METHOD Dispose : STRING
  Dispose := __POUNAME();
  __DELETE(THIS);
END_METHOD
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  functionBlock : INT; size : INT; label, who, where : STRING; again : BOOL;
  cell : POINTER TO POINTER TO INT; text : POINTER TO STRING(3); first, second : POINTER TO Job;
END_VAR
  size := SIZEOF(STRING[20]);
  cell := __NEW(POINTER TO INT);
  cell^ := ADR(functionBlock);
  functionBlock := 3;
  cell^^ := cell^^ + 4;
  text := __NEW(STRING(3));
  text^ := 'bed';
  label := text^;
  where := __POSITION();
  first := __NEW(Job);
  who := first^.Dispose();
  second := __NEW(Job);
  again := first = second;
END_PROGRAM

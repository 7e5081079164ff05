(* about: a string in-out never writes past the variable that it is given *)
(* expect Main.size = 5 *)
(* expect Main.letters = 7 *)
(* expect Main.short = "a ra" *)
(* expect Main.guard = 7 *)
(* expect Main.relayed = "a rather" *)

FUNCTION Fill : UINT
VAR_IN_OUT text : STRING; END_VAR
  text := 'a rather long line of text';
  Fill := SIZEOF(text);
END_FUNCTION

FUNCTION_BLOCK Relay
VAR_IN_OUT text : STRING; END_VAR
  Fill(text);
END_FUNCTION_BLOCK

FUNCTION Count : INT
VAR_IN_OUT CONSTANT text : STRING; END_VAR
  Count := LEN(text);
END_FUNCTION

PROGRAM Main
VAR
  short : STRING[4];
  guard : BYTE := 7;
  relayed : STRING[8];
  relay : Relay;
  size : UINT;
  letters : INT;
END_VAR
  size := Fill(short);
  relay(text := relayed);
  letters := Count('literal');
END_PROGRAM

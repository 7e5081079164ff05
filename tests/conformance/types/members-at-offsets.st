(* about: members lie where AT says, and share bytes in a STRUCT OVERLAP *)
(* expect Main.size = 12 *)
(* expect Main.frame.length = 26 *)
(* expect Main.flags = 10 *)
(* expect Main.low = 52 *)
(* expect Main.high = 18 *)
(* expect Main.view.lower = 22136 *)
(* expect Main.view.middle = 13398 *)
(* expect Main.top = true *)
(* expect Main.plain.first = 2 *)

TYPE
  Frame : STRUCT
    head AT %B0 : INT;
    length AT %B2 : USINT := 26;
    urgent AT %X3.3 : BOOL := TRUE;
    more AT %X3.1 : BOOL;
    level AT %B5 : WORD;
    tail AT %B11 : BYTE;
  END_STRUCT;
  View : STRUCT OVERLAP
    whole AT %B0 : DWORD;
    lower AT %B0 : WORD;
    middle AT %B1 : WORD;
    bit28 AT %X3.4 : BOOL;
  END_STRUCT;
  Plain : STRUCT OVERLAP
    first : BYTE;
    both : WORD;
  END_STRUCT;
END_TYPE

PROGRAM Main
VAR
  frame : Frame; view : View; plain : Plain;
  bytes : POINTER TO BYTE;
  size : INT; flags, low, high : BYTE; top : BOOL;
END_VAR
  frame.more := TRUE;
  frame.level := 16#1234;
  size := SIZEOF(frame);
  bytes := ADR(frame);
  flags := bytes[3];
  low := bytes[5];
  high := bytes[6];
  view.whole := 16#12345678;
  top := view.bit28;
  plain.both := 16#0102;
END_PROGRAM

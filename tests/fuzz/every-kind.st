TYPE
  Mode : (Off, Auto := 5, Manual);
  Bed : STRUCT
    open : BOOL;
    share : INT(0..100);
    name : STRING[8];
  END_STRUCT;
END_TYPE

VAR_GLOBAL RETAIN
  "Pump 1" : UDINT;
END_VAR

PROGRAM Main
VAR RETAIN
  mode : Mode;
  beds : ARRAY[1..3] OF Bed;
  grid : ARRAY[-1..1, 0..1] OF SINT;
  litres : LREAL;
  level : REAL;
  flags : LWORD;
  soak : TIME;
  day : DATE;
  start : TOD;
  stamp : DT;
  letter : CHAR;
  label : WSTRING[6];
  delay : TON;
  chosen : REF_TO Bed;
END_VAR
VAR
  valve AT %QX0.1 : BOOL;
END_VAR
  chosen := REF(beds[2]);
  delay(IN := chosen^.open, PT := soak, Q => valve);
END_PROGRAM

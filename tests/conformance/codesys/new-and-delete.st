(* about: __NEW gives a fresh item or 0, and __DELETE frees only what __NEW made *)
(* expect Main.made = 32 *)
(* expect Main.sum = 752 *)
(* expect Main.freed = true *)
(* expect Main.cleared = true *)
(* expect Main.freedTwice = false *)
(* expect Main.freedPlain = false *)
(* expect Main.freedNull = false *)
(* expect Main.again = 7 *)
(* expect Main.isFull = true *)
(* expect Main.plain.litres = 7 *)
(* expect Main.number = 5 *)
(* expect Main.logs = 2 *)

TYPE Dose : STRUCT litres : INT := 7; END_STRUCT END_TYPE
TYPE History : ARRAY[1..400000] OF BYTE; END_TYPE

PROGRAM Main
VAR
  doses : ARRAY[1..40] OF POINTER TO Dose;
  other : POINTER TO Dose;
  count : POINTER TO INT;
  plain : Dose;
  i, made, sum, again, number, logs : INT;
  freed, cleared, freedTwice, freedPlain, freedNull, isFull : BOOL;
END_VAR
  FOR i := 1 TO 40 DO
    doses[i] := __NEW(Dose);
    IF doses[i] <> 0 THEN
      made := made + 1;
      doses[i]^.litres := doses[i]^.litres + i;
    END_IF
    IF __NEW(History) <> 0 THEN logs := logs + 1; END_IF
  END_FOR
  FOR i := 1 TO made DO sum := sum + doses[i]^.litres; END_FOR

  other := doses[9];
  freed := __DELETE(doses[9]);
  cleared := doses[9] = 0;
  freedTwice := __DELETE(other);
  freedNull := __DELETE(other);
  other := ADR(plain);
  freedPlain := __DELETE(other);

  other := __NEW(Dose);
  again := other^.litres;
  isFull := __NEW(Dose) = 0;

  count := __NEW(INT);
  count^ := count^ + 5;
  number := count^;
  __DELETE(count);
END_PROGRAM

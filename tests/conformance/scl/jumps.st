(* about: GOTO goes forwards, backwards and out of loops, beside EXIT and CONTINUE *)
(* expect Main.trail = 134 *)
(* expect Main.again = 3 *)
(* expect Main.odd = 7 *)

PROGRAM Main
VAR i, j, trail, again, odd : DINT; END_VAR
  GOTO start;
  trail := 9;
start:
  again += 1;
  IF again < 3 THEN GOTO start; END_IF;
  FOR i := 1 TO 9 DO
    IF i = 2 THEN CONTINUE; END_IF;
    IF i = 5 THEN EXIT; END_IF;
    FOR j := 1 TO 9 DO
      IF j = 2 THEN GOTO next; END_IF;
    END_FOR;
    trail := 8;
next:
    trail := trail * 10 + i;
  END_FOR;
  WHILE TRUE DO
    odd += 1;
    IF odd = 7 THEN GOTO done; END_IF;
  END_WHILE;
  odd := 0;
done: ;
END_PROGRAM

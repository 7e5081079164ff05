(* about: the end and the step are evaluated once, and the counter ends past the end *)
(* expect Main.after = 7 *)
(* expect Main.down = 0 *)
(* expect Main.early = 4 *)
(* expect Main.passes = 3 *)
(* expect Main.toZero = 4 *)
(* expect Main.toLeast = 2 *)

PROGRAM Main
VAR i, last, step, passes, after, down, early : INT; u : USINT; s : SINT; toZero, toLeast : INT; END_VAR
  last := 5;
  step := 2;
  FOR i := 1 TO last BY step DO
    last := 100;
    step := 1;
    passes := passes + 1;
  END_FOR;
  after := i;
  FOR i := 3 TO 1 BY -step DO END_FOR;
  down := i;
  FOR i := 1 TO 9 DO IF i = 4 THEN EXIT; END_IF; END_FOR;
  early := i;
  FOR u := 3 TO 0 BY -1 DO toZero := toZero + 1; END_FOR;
  FOR s := -120 TO -128 BY -5 DO toLeast := toLeast + 1; END_FOR;
END_PROGRAM

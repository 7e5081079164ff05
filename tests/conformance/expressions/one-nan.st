(* about: a NaN that is worked out has the same bits on every processor, and a copy keeps its own *)
(* expect Main.divided.bits = 4290772992 *)
(* expect Main.root.bits = 4290772992 *)
(* expect Main.negated.bits = 4290772992 *)
(* expect Main.folded.bits = 4290772992 *)
(* expect Main.chosen.bits = 4290772992 *)
(* expect Main.returned.bits = 4290772992 *)
(* expect Main.mixed.bits = 4290772992 *)
(* expect Main.copied.bits = 4290774580 *)
(* expect Main.logarithm.bits = 18444492273895866368 *)
(* expect Main.widened.bits = 18444492273895866368 *)

TYPE
  Narrow : UNION number : REAL; bits : DWORD; END_UNION
  Wide : UNION number : LREAL; bits : LWORD; END_UNION
END_TYPE

FUNCTION Ratio : REAL
VAR_INPUT a, b : REAL; END_VAR
  Ratio := a / b;
END_FUNCTION

PROGRAM Main
VAR
  zero : REAL;
  odd, divided, root, negated, folded, chosen, returned, mixed, copied : Narrow;
  logarithm, widened : Wide;
END_VAR
  odd.bits := 16#FFC00634;
  divided.number := zero / zero;
  root.number := SQRT(zero - 1.0);
  negated.number := -(zero / zero);
  folded.number := SQRT(REAL#-1.0);
  chosen.number := MAX(zero / zero, zero);
  returned.number := Ratio(zero, zero);
  mixed.number := odd.number + divided.number;
  copied.number := odd.number;
  logarithm.number := LN(REAL_TO_LREAL(zero) - 1.0);
  widened.number := REAL_TO_LREAL(zero / zero);
END_PROGRAM

(* about: every time and date type has its literals, and the long ones keep nanoseconds *)
(* expect Main.ns = 1000002003 *)
(* expect Main.ms = 34560000000 *)
(* expect Main.narrow = 200261632 *)
(* expect Main.widened = true *)
(* expect Main.late = true *)
(* expect Main.before = true *)
(* expect Main.product = true *)
(* expect Main.stamp = true *)

PROGRAM Main
VAR
  long : LTIME := LTIME#1s2us3ns;
  years : TIME := T#400d;
  ns, ms : LINT;
  narrow : DINT;
  widened, late, before, product, stamp : BOOL;
  moment : LDT := LDT#2024-02-29-23:59:59.999999999;
END_VAR
  ns := LTIME_TO_LINT(long);
  ms := TIME_TO_LINT(years + T#999us);
  narrow := TIME_TO_DINT(years);
  widened := long > T#1s;
  late := TOD#23:00:00 + T#2h = TOD#01:00:00;
  before := DT_TO_DATE(DT#1969-12-31-12:00:00) = D#1969-12-31;
  product := T#1s * 0.1 = T#100ms AND 3 * T#1s / 2.0 = T#1500ms;
  stamp := LDT_TO_LDATE(moment + LTIME#1ns) = LDATE#2024-03-01;
END_PROGRAM

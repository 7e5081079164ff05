(* about: nothing overruns when strings are at their full 254 characters *)
(* expect Main.joined = 254 *)
(* expect Main.inserted = 254 *)
(* expect Main.replaced = 254 *)
(* expect Main.found = 253 *)
(* expect Main.tail = "az" *)
(* expect Main.far = 254 *)
(* expect Main.before = 1 *)
(* expect Main.after = 2 *)

PROGRAM Main
VAR
  full : STRING; before : INT := 1; out : STRING; after : INT := 2;
  i, joined, inserted, replaced, found, far : INT; tail : STRING; huge : LINT := 5000000000;
END_VAR
  FOR i := 1 TO 253 DO full := CONCAT(full, 'a'); END_FOR;
  full := CONCAT(full, 'z');
  out := CONCAT(full, full, full);
  joined := LEN(out);
  out := INSERT(full, full, 100);
  inserted := LEN(out);
  out := REPLACE(full, full, 1, 254);
  replaced := LEN(out);
  found := FIND(full, 'az');
  tail := MID(full, 1000, 253);
  far := LEN(LEFT(full, huge));
END_PROGRAM

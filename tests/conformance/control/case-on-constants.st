(* about: CASE labels may be constant expressions, enum ranges and characters *)
(* expect Main.a = 3 *)
(* expect Main.b = 2 *)
(* expect Main.c = 2 *)

TYPE Day : (Mon, Tue, Wed, Sat, Sun); END_TYPE

PROGRAM Main
VAR CONSTANT BASE : INT := 10; END_VAR
VAR n : INT := 21; day : Day := Tue; letter : CHAR := 'k'; a, b, c : INT; END_VAR
  CASE n OF
    BASE: a := 1;
    BASE + 1..BASE * 2: a := 2;
    BASE * 2 + 1: a := 3;
  END_CASE;
  CASE day OF
    Day#Sat, Day.Sun: b := 1;
    Mon..Wed: b := 2;
  END_CASE;
  CASE letter OF
    '0'..'9': c := 1;
    'a'..'z': c := 2;
  END_CASE;
END_PROGRAM

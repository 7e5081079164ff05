(* about: S7 functions, views and conversions *)
(* dialect: siemens *)
(* expect Main.level = 13824 *)
(* expect Main.bar = 2.5 *)
(* expect Main.counts = 6912 *)
(* expect Main.up = 3 *)
(* expect Main.down = -3 *)
(* expect Main.near = 6 *)
(* expect Main.days = 10 *)
(* expect Main.bits = 1065353216 *)
(* expect Main.low = 52 *)

VAR_GLOBAL "level" : Int := 13824; END_VAR

ORGANIZATION_BLOCK "Main"
VAR
  level : Int;
  bar : Real; counts, up, down, near, days : Int; bits : DWord;
  pair : Word := 16#1234;
  bytes AT pair : Array[0..1] of Byte;
  low : Byte;
END_VAR
BEGIN
  #level := "level";
  #bar := SCALE_X(MIN := 0.0, VALUE := NORM_X(MIN := 0, VALUE := #level, MAX := 27648), MAX := 5.0);
  #counts := SCALE_X(MIN := 0, VALUE := 0.25, MAX := 27648);
  #up := CEIL(#bar);
  #down := FLOOR(-#bar);
  #near := ROUND(SQR(#bar));
  #days := DATE_TO_INT(D#1990-01-11);
  #bits := REAL_TO_DWORD(1.0);
  #low := #bytes[1];
END_ORGANIZATION_BLOCK

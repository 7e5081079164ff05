(* about: pointers step in bytes, index in elements, and may see a short buffer as a long array *)
(* expect Main.loud = "DRIP" *)
(* expect Main.bits = 1065353216 *)
(* expect Main.second = 20 *)
(* expect Main.third = 30 *)
(* expect Main.gap = 4 *)

FUNCTION Shout : STRING[8]
VAR_INPUT text : STRING[8]; END_VAR
VAR p : POINTER TO BYTE; END_VAR
  p := ADR(text);
  WHILE p^ <> 0 DO
    p^ := p^ AND 16#DF;
    p := p + 1;
  END_WHILE;
  Shout := text;
END_FUNCTION

FUNCTION Bits : DWORD
VAR_INPUT x : REAL; END_VAR
VAR p : POINTER TO DWORD; END_VAR
  p := ADR(x);
  Bits := p^;
END_FUNCTION

PROGRAM Main
VAR
  loud : STRING; bits, gap : DWORD; second, third : INT;
  p : POINTER TO INT; long : POINTER TO ARRAY[1..100000000] OF INT;
  cells : ARRAY[1..3] OF INT := [10, 20, 30];
END_VAR
  loud := Shout('drip');
  bits := Bits(1.0);
  p := ADR(cells);
  second := p[1];
  long := p;
  third := long^[second - 17];
  gap := ADR(cells[3]) - p;
END_PROGRAM

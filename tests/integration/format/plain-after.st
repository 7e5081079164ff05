(* A heading
     whose lines stay. *)
TYPE Mode : (Off, Auto) := Auto; END_TYPE
TYPE Bed : STRUCT
  crop : STRING[15];   //What grows
  {attribute 'unit' := '%'}
  dryBelow : REAL;     // Start here
END_STRUCT END_TYPE
FUNCTION Clamp : INT
  VAR_INPUT x : INT; END_VAR
  Clamp := LIMIT(-5, x, +5);
END_FUNCTION

PROGRAM Main
  VAR RETAIN
    time : TIME := t#2s; // Its name keeps its case
    // Above
    beds : ARRAY[1..2] OF Bed := [
      (crop := 'a  b'),
      (crop := 'if')
    ];
    a : BOOL; (* Of a *)
    {attribute 'label' := 'B'} b : BOOL;
  END_VAR
  VAR i, n : INT; t : TON; p : POINTER TO INT; END_VAR
  t(IN := a AND NOT b,
    PT := time, Q => b);
  IF a THEN n := -n; END_IF;
  IF a
    OR (b XOR a) THEN
    n := n - 1;
    n := MOD(n, 2);
  ELSIF b THEN n := Clamp(n) * -2;
    // Nothing else
  ELSE
    FOR i := 2 TO 1 BY -1 DO
      beds[i].dryBelow := 1.0;
    END_FOR;
  END_IF;
  CASE n OF
    -1, 1..3: n := 0;
    4:
      REPEAT n := n + 1;
      UNTIL n > int#9
      END_REPEAT;
  ELSE
    p := ADR(n);
    p^ := 1;
  END_CASE;
END_PROGRAM
// The end

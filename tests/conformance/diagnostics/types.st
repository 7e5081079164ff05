(* about: mistakes in types and values *)

TYPE
  Percent : INT(0..100);
  Mode : (Auto, Manual);
  Gear : (Low, High);
  Backwards : ARRAY[5..1] OF INT; //! E0309 5..1
END_TYPE

PROGRAM Main
VAR CONSTANT
  BAD : INT := 'x'; //! E0302 STRING INT
END_VAR
VAR
  n : INT;
  sized : ARRAY[1..n] OF INT; //! E0305 n
  quiet : ARRAY[1..BAD] OF INT;
  pair : ARRAY[1..2] OF INT := [1, 2, 3]; //! E0308 2 3
  open : ARRAY[*] OF INT; //! E0309 open
  small : SINT := 300; //! E0304 300 SINT
  share : Percent := 101; //! E0304 101
  three : ARRAY[1..3] OF INT;
  r : REAL; b : BOOL; t : TIME; s : STRING; w : WORD; mode : Mode;
END_VAR
  n := r; //! E0302 REAL_TO_INT(r)
  n := 2.5; //! E0302 REAL INT
  t := 500; //! E0302 T#500ms
  b := n; //! E0302 <>
  s := "text"; //! E0302 single quotes
  s := s + 'x'; //! E0303 CONCAT
  mode := High; //! E0301 Gear Mode
  pair := three; //! E0301 ARRAY[1..3] ARRAY[1..2]
  b := pair = pair; //! E0303 whole
  b := b AND n; //! E0303 BOOL INT
  t := t + 1; //! E0303 TIME
  n := three[4]; //! E0306 4 1..3
  n := three[r]; //! E0303 integer
  n := n[1]; //! E0306 elements
  b := w.16; //! E0306 WORD
  n := n^; //! E0303 POINTER
  n := LEN(n); //! E0301 IN LEN string
  n := INT#40000; //! E0304 40000
  n := 40000; //! E0304 40000 INT
  n := 16#FFFF; //! W0301 65535
  t := 2.5; //! E0302 T#2.5s
  r := r MOD 2; //! E0303 LMOD
  BAD := 1;
END_PROGRAM

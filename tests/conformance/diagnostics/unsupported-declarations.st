(* about: valid declarations that furrow lacks are refused by name *)

PROGRAM Main
VAR
  row : ARRAY[1..2] OF TON[(PT := T#1s), (PT := T#2s)]; //! E0122 FB_init each element
END_VAR
END_PROGRAM

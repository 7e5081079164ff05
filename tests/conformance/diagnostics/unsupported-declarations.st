(* about: valid declarations that furrow lacks are refused by name *)

TYPE
  Frame : STRUCT
    head AT %B0 : INT; //! E0122 relative address
  END_STRUCT;
END_TYPE

PROGRAM Main
VAR
  row : ARRAY[1..2] OF TON[(PT := T#1s), (PT := T#2s)]; //! E0122 FB_init each element
END_VAR
END_PROGRAM

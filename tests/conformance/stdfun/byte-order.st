(* about: the endian functions turn the bytes round on this little-endian machine *)
(* expect Main.big = 1144201745 *)
(* expect Main.little = 287454020 *)
(* expect Main.swapped = -256 *)
(* expect Main.back = 1.5 *)

PROGRAM Main
VAR d : DWORD := 16#11223344; i : INT := 255; r : REAL := 1.5; big, little : DWORD; swapped : INT; back : REAL; END_VAR
  big := TO_BIG_ENDIAN(d);
  little := TO_LITTLE_ENDIAN(d);
  swapped := SWAP(i);
  back := FROM_BIG_ENDIAN(TO_BIG_ENDIAN(r));
END_PROGRAM

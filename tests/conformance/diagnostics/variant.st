(* about: a missing Siemens type is reported once, and the types compared with it are not *)

FUNCTION "Kind" : Int
VAR_INPUT v : Variant; END_VAR //! E0207 Siemens
BEGIN
  IF TypeOf(#v) = Int THEN #Kind := 1; END_IF;
END_FUNCTION

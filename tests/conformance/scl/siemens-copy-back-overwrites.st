(* about: in this dialect the copy between access modes overwrites a change made during the call *)
(* dialect: siemens *)
(* expect Site.levels[1] = 5 *)
(* expect Site.levels[2] = 0 *)

DATA_BLOCK "Site"
{ S7_Optimized_Access := 'FALSE' }
VAR levels : Array[1..2] of Int; END_VAR
BEGIN
END_DATA_BLOCK

FUNCTION_BLOCK "Filler"
VAR_IN_OUT levels : Array[1..2] of Int; END_VAR
BEGIN
  #levels[1] := 5;
  "Site".levels[2] := 6;
END_FUNCTION_BLOCK

DATA_BLOCK "Filler DB" "Filler"
BEGIN
END_DATA_BLOCK

ORGANIZATION_BLOCK "Main"
BEGIN
  "Filler DB"(levels := "Site".levels);
END_ORGANIZATION_BLOCK

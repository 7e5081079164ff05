(* about: an organization block's Initial_Call is on for the first scan, declared or not *)
(* scans: 3 *)
(* expect Main.starts = 1 *)
(* expect Other.starts = 1 *)
(* expect Other.Initial_Call = false *)

ORGANIZATION_BLOCK "Main"
VAR starts : Int; END_VAR
BEGIN
  IF #Initial_Call THEN #starts += 1; END_IF;
END_ORGANIZATION_BLOCK

ORGANIZATION_BLOCK "Other"
VAR_INPUT Initial_Call : Bool; END_VAR
VAR starts : Int; END_VAR
BEGIN
  IF #Initial_Call THEN #starts += 1; END_IF;
END_ORGANIZATION_BLOCK

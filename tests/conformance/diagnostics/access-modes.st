(* about: a struct passed between an optimized and a standard block is warned of in every dialect, with both names *)

TYPE "Tank" STRUCT level : Int; END_STRUCT; END_TYPE

FUNCTION "TopUp" : Void
VAR_INPUT before : "Tank"; END_VAR
VAR_IN_OUT tank : "Tank"; count : Int; END_VAR
BEGIN
END_FUNCTION

FUNCTION_BLOCK "OldHouse"
{ S7_Optimized_Access := 'FALSE' }
VAR tank : "Tank"; count : Int; END_VAR
BEGIN
  "TopUp"(before := #tank, //! W0402 OldHouse TopUp before
          tank := #tank, //! W0402 OldHouse TopUp standard optimized
          count := #count);
END_FUNCTION_BLOCK

FUNCTION_BLOCK "NewHouse"
VAR tank : "Tank"; count : Int; END_VAR
BEGIN
  "TopUp"(before := #tank, tank := #tank, count := #count);
END_FUNCTION_BLOCK

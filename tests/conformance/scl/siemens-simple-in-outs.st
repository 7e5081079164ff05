(* about: in this dialect a simple in-out is copied in and back, and a function's struct output is a reference *)
(* dialect: siemens *)
(* expect Main.saw = 107 *)
(* expect Main.keeper.saw = 1108 *)
(* expect Site.n = 21 *)
(* expect Site.pair.b = 4 *)

TYPE "Pair" STRUCT a : Int; b : Int; END_STRUCT; END_TYPE

DATA_BLOCK "Site"
VAR n : Int := 1; pair : "Pair"; END_VAR
BEGIN
  pair.b := 4;
END_DATA_BLOCK

FUNCTION "Raise" : Int
VAR_IN_OUT n : Int; END_VAR
VAR_OUTPUT pair : "Pair"; END_VAR
BEGIN
  #n += 10;
  #pair.a := 7;
  #Raise := "Site".n * 100 + "Site".pair.a;
END_FUNCTION

FUNCTION_BLOCK "Keeper"
VAR_IN_OUT n : Int; pair : "Pair"; END_VAR
VAR_OUTPUT saw : Int; END_VAR
BEGIN
  #n += 10;
  #pair.a := 8;
  #saw := "Site".n * 100 + "Site".pair.a;
END_FUNCTION_BLOCK

ORGANIZATION_BLOCK "Main"
VAR saw : Int; keeper : "Keeper"; END_VAR
BEGIN
  #saw := "Raise"(n := "Site".n, pair => "Site".pair);
  #keeper(n := "Site".n, pair := "Site".pair);
END_ORGANIZATION_BLOCK

//= Main.sum 45
//= Main.begin 2
//= Main.s true
//= Main.r false
TYPE Version : STRUCT name, title : INT; END_STRUCT END_TYPE

TYPE Either : UNION
  name : INT;
END_UNION END_TYPE

FUNCTION PUBLIC Family : INT
END_FUNCTION

FUNCTION_BLOCK Book
PROPERTY Title : INT
  GET Title := 1; END_GET
END_PROPERTY
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  program, type, step, method, action, task, on, at, by : INT := 5;
  region, begin, continue, set, get, retain, sum : INT;
  release : Version;
  s, r : BOOL;
  both : Either := (name := 1);
END_VAR
  begin := 2;
  region := 1;
  continue := begin;
  release.name := set + get + retain;
  FOR get := 1TO 1 BY by DO
    sum := program + type + step + method + action + task + on + at + by;
  END_FOR
  s S= sum = 45;
  r R= s;
END_PROGRAM

//= Main.sum 45
//= Main.begin 2
//= Main.s true
//= Main.r false
TYPE Version : STRUCT name, title : INT; END_STRUCT END_TYPE

PROGRAM Main
VAR
  program, type, step, method, action, task, on, at, by : INT := 5;
  region, begin, continue, set, get, retain, sum : INT;
  release : Version;
  s, r : BOOL;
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

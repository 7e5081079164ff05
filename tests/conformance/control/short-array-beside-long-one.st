(* An index that suits an array of instances need not suit a shorter array of the same stride. *)
(* expect Main.total = 10 *)

TYPE Reading : STRUCT value : DINT; note : STRING[32000]; END_STRUCT; END_TYPE

FUNCTION_BLOCK Probe
  VAR
    own : DINT;
    note : STRING[32000];
  END_VAR
  METHOD Known : DINT
    VAR_INPUT
      index : DINT;
    END_VAR
    IF index >= 0 AND index <= 1 THEN Known := readings[index].value; END_IF;
  END_METHOD
END_FUNCTION_BLOCK

VAR_GLOBAL
  probes : ARRAY[0..99] OF Probe;
  readings : ARRAY[0..1] OF Reading := [(value := 4), (value := 6)];
END_VAR

PROGRAM Main
  VAR
    total, n : DINT;
  END_VAR
  FOR n := 0 TO 99 DO
    total := total + probes[n].Known(n);
  END_FOR;
END_PROGRAM

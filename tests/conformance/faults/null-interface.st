(* about: a call through an interface that was never set faults *)
(* fault 8: pointer *)

INTERFACE IValve METHOD Open END_METHOD END_INTERFACE

PROGRAM Main
VAR valve : IValve; END_VAR
  valve.Open();
END_PROGRAM

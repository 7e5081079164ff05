(* about: a missing library is reported once, and nothing that follows from it *)

FUNCTION_BLOCK Axis EXTENDS Motion.Base //! E0207 Motion
VAR
  limits : Motion.Limits;
  power : MC_Power; //! E0207 Tc2_MC2
  home : MC_Home;
END_VAR
METHOD OVERRIDE Halt
  SUPER^.Halt();
  inherited := limits.top;
END_METHOD
  power(Enable := ready);
END_FUNCTION_BLOCK

PROGRAM Main
VAR axis : Axis; END_VAR
  axis(speed := 3);
  axis.Jog();
END_PROGRAM

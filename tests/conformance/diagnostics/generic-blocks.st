(* about: generic values are integer constants, one for each; a mistake in the block is reported once *)

FUNCTION_BLOCK Ring
VAR_GENERIC CONSTANT size : DINT := 1; END_VAR
VAR slots : ARRAY[1..size] OF INT; END_VAR
  slots[1] := missing; //! E0201 missing
END_FUNCTION_BLOCK

FUNCTION_BLOCK Unused
VAR_GENERIC CONSTANT size : DINT := 1; END_VAR
  size := 2; //! E0310 constant
END_FUNCTION_BLOCK

FUNCTION_BLOCK Scaled
VAR_GENERIC CONSTANT gain : REAL; END_VAR //! E0309 gain integer
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  n : DINT;
  good : Ring<8>;
  other : Ring<9>;
  bare : Ring; //! E0309 Ring generic
  many : Ring<1, 2>; //! E0309 Ring generic
  moving : Ring<n>; //! E0305 constant
  timer : TON<2>; //! E0309 TON generic
  scaled : Scaled<2>;
END_VAR
  good();
  other();
  good := other; //! E0301 Ring<8> Ring<9>
  Tc2_System.F_GetTaskInfo(); //! E0207 Tc2_System
  Tc2_System.F_CheckMemoryArea();
END_PROGRAM

(* about: members at offsets must all have one, fit it, and keep apart *)

TYPE
  Frame : STRUCT
    head AT %B0 : INT;
    kind AT %B1 : BYTE; //! E0603 `kind` overlaps `head`
    flag AT %X2.0 : INT; //! E0603 one bit INT
    rest : BYTE; //! E0603 `rest` no place
  END_STRUCT;
  Flags : STRUCT
    ninth AT %X0.8 : BOOL; //! E0115 from 0 to 7
  END_STRUCT;
END_TYPE

PROGRAM Main
VAR
  loose AT %B4 : BYTE; //! E0603 not a member
END_VAR
END_PROGRAM

(* about: a type that contains itself is refused at the member that closes the circle *)

TYPE
  Field : STRUCT
    first : Row;
  END_STRUCT;
  Row : STRUCT
    n : INT;
    fields : ARRAY[1..2] OF Field; //! E0307 Field fields Row
  END_STRUCT;
  Fine : STRUCT next : POINTER TO Fine; END_STRUCT;
  Echo : Echo; //! E0307 Echo
END_TYPE
VAR_GLOBAL CONSTANT
  A : INT := B + 1; //! E0307 A
  B : INT := A;
END_VAR

FUNCTION_BLOCK Nest
VAR inner : Nest; END_VAR //! E0307 inner
  inner();
END_FUNCTION_BLOCK

FUNCTION_BLOCK Parent
VAR child : Child; END_VAR //! E0307 child
END_FUNCTION_BLOCK
FUNCTION_BLOCK Child EXTENDS Parent END_FUNCTION_BLOCK

FUNCTION Ping : INT Ping := Pong(); END_FUNCTION
FUNCTION Pong : INT Pong := Ping(); END_FUNCTION //! E0406 Ping Pong

PROGRAM Main
VAR field : Field; nest : Nest; child : Child; END_VAR
  field.first.n := A;
END_PROGRAM

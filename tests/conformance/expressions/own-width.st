(* about: NOT and shifts work in the operand's width, and a shift by that width or more gives 0 *)
(* expect Main.inverted = 15 *)
(* expect Main.gone = 0 *)
(* expect Main.wide = 0 *)
(* expect Main.far = 0 *)
(* expect Main.top = 9223372036854775808 *)
(* expect Main.turned = 15 *)
(* expect Main.signed = -1 *)

PROGRAM Main
VAR
  b : BYTE := 16#F0;
  l : LWORD := 1;
  i : INT := -2;
  eight : INT := 8;
  inverted, gone, wide : DWORD;
  far, top : LWORD;
  turned : BYTE;
  signed : INT;
END_VAR
  inverted := NOT b;
  gone := SHL(b, eight);
  wide := SHR(DWORD#16#FFFFFFFF, eight * 4);
  far := SHL(l, eight * 8);
  top := ROR(l, 1);
  turned := ROL(b, eight + 4);
  signed := SHR(i, 1);
END_PROGRAM

(* about: a view that cannot see what it would on an S7 is refused *)

ORGANIZATION_BLOCK "Main"
VAR
  label : String[10];
  raw AT label : Array[0..11] of Byte; //! E0122 `raw` STRING[10]
  ms : DInt;
  wait AT ms : Time; //! E0122 TIME
  state : Byte;
  nine AT state : Array[0..8] of Bool; //! E0309 larger
  bits AT state : Array[0..7] of Bool;
  buffer : Array[0..999] of Byte;
  words AT buffer : Array[0..499] of Word; //! E0122 256 parts
  text AT buffer : Array[0..999] of Char;
  signed AT state : SInt := 5; //! E0309 only a view
  halves AT ms : Array[0..1] of Int;
  p : POINTER TO Bool;
END_VAR
BEGIN
  #p := ADR(#bits[1]); //! E0311 no address
  FOR #halves[0] := 1 TO 2 DO END_FOR; //! E0311 no address
END_ORGANIZATION_BLOCK

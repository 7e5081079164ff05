(* about: VAR_STAT is shared by all instances, VAR_INST is not, and both have paths *)
(* scans: 2 *)
(* expect Main.a.all = 6 *)
(* expect Main.b.all = 6 *)
(* expect Main.a.Turn.turns = 14 *)
(* expect Main.b.Turn.turns = 12 *)
(* expect Main.b.Turn.edge.Q = false *)
(* expect Ticket.issued = 2 *)

FUNCTION Ticket : INT
VAR_STAT issued : INT; END_VAR
  issued := issued + 1;
  Ticket := issued;
END_FUNCTION

FUNCTION_BLOCK Tap
VAR_STAT all : INT; END_VAR
METHOD Turn
  VAR_INST turns : INT := 10; edge : R_TRIG; END_VAR
  turns := turns + 1;
  all := all + 1;
  edge(CLK := TRUE);
END_METHOD
END_FUNCTION_BLOCK

PROGRAM Main
VAR a, b : Tap; END_VAR
  a.Turn();
  a.Turn();
  b.Turn();
  Ticket();
END_PROGRAM

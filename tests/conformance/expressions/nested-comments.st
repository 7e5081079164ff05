(* about: both kinds of block comment nest, and one left open ends at its first close *)
(* expect Main.n = 1111 *)

PROGRAM Main
VAR n : INT; END_VAR
  /* off: /* why */ n := 5; */ n := n + 1;
  /* holds (* of the other kind */ n := n + 10;
  /* see program/*.st */ n := n + 100;
  (* off: (* why *) n := 5; *) n := n + 1000; /* done */
END_PROGRAM

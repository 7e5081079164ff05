(* about: an instance keeps the variable that its in-out was last given *)
(* checked with: reasoning only *)
(* scans: 3 *)
(* expect Main.first = 33 *)
(* expect Main.second = 300 *)
(* expect Main.once = 6 *)
(* expect Main.note = "!!!!" *)

FUNCTION_BLOCK Loader
VAR_INPUT kilos : INT; END_VAR
VAR_IN_OUT store : INT; END_VAR
  store := store + kilos;
END_FUNCTION_BLOCK

FUNCTION_BLOCK Shout
VAR_IN_OUT text : STRING; END_VAR
  text := CONCAT(text, '!');
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  auger : Loader;
  belts : ARRAY[1..2] OF Loader;
  shout : Shout;
  first, second, once : INT;
  note : STRING[4];
  started : BOOL;
END_VAR
  auger(kilos := 1, store := first);
  auger(kilos := 10);
  auger(kilos := 50, store := second);
  auger();
  IF NOT started THEN
    belts[2](kilos := 2, store := once);
    started := TRUE;
  ELSE
    belts[2]();
  END_IF;
  shout(text := note);
  shout();
END_PROGRAM

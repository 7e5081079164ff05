(* about: TIA Portal repeats a region's title after END_REGION, and code there still runs *)
(* expect Main.n = 1111 *)

ORGANIZATION_BLOCK "Main"
VAR n : Int; END_VAR
BEGIN
  REGION Check the pump's inputs (flow, level)
    REGION Step 1: on/off
      #n += 1;
    END_REGION Step 1: on/off // a comment; with := in it
  END_REGION Check the pump's inputs (flow, level)
  REGION For each bed
  END_REGION For each bed
  REGION a
  END_REGION #n += 10;
  IF #n = 0 THEN
    REGION b
    END_REGION ELSE
    REGION c
      #n += 100;
    END_REGION END_IF
  REGION d
  END_REGION;
  #n += 1000;
END_ORGANIZATION_BLOCK

//= Main.first.minutes 5
//= Main.first.share 40
//= Main.first.on true
//= Main.rest[2].share 40
//= Main.rest[3].minutes 9
//= Main.sown.WEEKDAY 5
//= Main.sownAt "TOD#06:30:00.250"
//= Main.again.DAY 29
//= Main.done true
//= Main.late false
TYPE "Bed"
  STRUCT
    minutes : Int;
    share : Int := 40;
    on : Bool;
  END_STRUCT;
END_TYPE

ORGANIZATION_BLOCK "Main"
VAR
  first : "Bed" := (5, (), true);
  rest : Array[1..3] of "Bed" := [2(()), (9, (), ())];
  sown : DTL := DTL#2024-02-29-06:30:00.25;
  again, now : DTL;
  sownAt : TOD;
  delay : TON_TIME;
  done, late : Bool;
  status : Int;
END_VAR
BEGIN
  #sownAt := DTL_TO_TOD(#sown);
  #again := DT_TO_DTL(DTL_TO_DT(#sown));
  #status := RD_SYS_T(#now);
  #status := RD_LOC_T(OUT => #now);
  #delay.TON(IN := true, PT := T#0s, Q => #done);
  #late := TIME_TCK() < 0;
END_ORGANIZATION_BLOCK

PROGRAM Test
  VAR RETAIN
    s : WateringSchedule := (startAt := [TOD#18:00:00, TOD#02:30:00], catchUp := T#10m);
    starts : INT;
  END_VAR
  s();
  starts := starts + BOOL_TO_INT(s.start);
END_PROGRAM

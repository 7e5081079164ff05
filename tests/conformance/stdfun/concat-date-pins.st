(* about: CONCAT_DATE_TOD takes the pins of edition 3, and those of edition 2 *)
(* expect Main.a = "DT#2024-03-01-06:30:00" *)
(* expect Main.b = "DT#2024-03-01-06:30:00" *)

PROGRAM Main
VAR
  sown : DATE := D#2024-03-01;
  dawn : TOD := TOD#06:30:00;
  a, b : DT;
END_VAR
  a := CONCAT_DATE_TOD(TOD := dawn, DATE := sown);
  b := CONCAT_DATE_TOD(IN1 := sown, IN2 := dawn);
END_PROGRAM

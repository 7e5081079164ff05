(* about: operators have call forms with any number of inputs, and forms that name their types *)
(* expect Main.sum = 18 *)
(* expect Main.product = 18 *)
(* expect Main.rest = 1 *)
(* expect Main.typed = 6 *)
(* expect Main.picked = 30 *)
(* expect Main.falling = true *)
(* expect Main.flat = false *)
(* expect Main.all = true *)
(* expect Main.odd = true *)
(* expect Main.w = 11 *)
(* expect Main.angle = 2.356194 *)
(* expect Main.text = "maybe" *)
(* expect Main.least = "maybe" *)
(* expect Main.t = "T#3h" *)
(* expect Main.later = true *)

PROGRAM Main
VAR
  n : INT := 3; yes : BOOL := TRUE; sum, product, rest, typed, picked : INT;
  falling, flat, all, odd, later : BOOL; w : WORD; angle : LREAL; text, least : STRING; t : TIME;
END_VAR
  sum := ADD(n, 4, 5, 6);
  product := MUL(IN2 := n, IN1 := 2, IN3 := n);
  rest := MOD(10, n);
  typed := ADD_INT(n, MOVE(n));
  picked := MUX(K := n, IN0 := 0, IN1 := 10, IN2 := 20, IN3 := 30);
  falling := GT(5, n, 1);
  flat := GE(5, n, 4);
  all := AND(yes, NOT(FALSE), NE(n, 4));
  odd := XOR(yes, yes, yes);
  w := OR(WORD#1, WORD#2, WORD#8);
  angle := ATAN2(Y := 1.0, X := -1.0);
  text := MUX(n - 2, 'no', 'maybe', 'yes');
  least := MIN('pear', text, 'plum');
  t := MUL_TIME(SUB_TOD_TOD(TOD#06:00:00, TOD#05:00:00), n);
  later := ADD_DT_TIME(CONCAT_DATE_TOD(D#2025-01-01, TOD#23:00:00), t) = DT#2025-01-02-02:00:00;
END_PROGRAM

(* about: arguments are evaluated in the order written, and an earlier one does not see a later one's effect *)
(* expect Main.inOrder = 123 *)
(* expect Main.reordered = 231 *)
(* expect Main.mixed = 110 *)
(* expect Main.sum = 5 *)
(* expect Main.picked = 4 *)
(* expect Main.limited = 5 *)
(* expect Main.own = "fresh!" *)
(* expect Main.standard = "fresh!" *)
(* expect Main.same = true *)

FUNCTION Next : INT
VAR_IN_OUT n : INT; END_VAR
  n := n + 1;
  Next := n;
END_FUNCTION

FUNCTION Digits : INT
VAR_INPUT a, b, c : INT; END_VAR
  Digits := a * 100 + b * 10 + c;
END_FUNCTION

FUNCTION Spoil : STRING
VAR_IN_OUT s : STRING; END_VAR
  s := 'spoilt';
  Spoil := '!';
END_FUNCTION

FUNCTION Joined : STRING
VAR_INPUT a, b : STRING; END_VAR
  Joined := CONCAT(a, b);
END_FUNCTION

PROGRAM Main
VAR
  n, inOrder, reordered, mixed, sum, picked, limited : INT;
  s, own, standard : STRING;
  same : BOOL;
END_VAR
  inOrder := Digits(Next(n), Next(n), Next(n));
  n := 0;
  reordered := Digits(c := Next(n), a := Next(n), b := Next(n));
  n := 0;
  mixed := Digits(c := n, b := Next(n), a := n);
  sum := n + Next(n) + n;
  picked := SEL(TRUE, Next(n), Next(n));
  limited := LIMIT(MX := Next(n), IN := 100, MN := Next(n));
  s := 'fresh';
  own := Joined(s, Spoil(s));
  s := 'fresh';
  standard := CONCAT(s, Spoil(s));
  s := '!';
  same := s = Spoil(s);
END_PROGRAM

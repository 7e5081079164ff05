(* about: STRING counts UTF-8 bytes, WSTRING counts UTF-16 units, and both have characters *)
(* expect Main.bytes = 6 *)
(* expect Main.units = 4 *)
(* expect Main.short = "Gr" *)
(* expect Main.joined = "Grüß-ßbytes" *)
(* expect Main.back = "üß" *)
(* expect Main.same = true *)
(* expect Main.code = 114 *)
(* expect Main.built = "rx!" *)
(* expect Main.ordered = true *)
(* expect Main.edited = "bat" *)

PROGRAM Main
VAR
  s : STRING := 'Grüß';
  w : WSTRING := "Grüß";
  short : WSTRING[2];
  joined : WSTRING;
  back, built, edited : STRING;
  bytes, units, code : INT;
  c : CHAR;
  wc : WCHAR := "ß";
  same, ordered : BOOL;
END_VAR
  bytes := LEN(s);
  units := LEN(w);
  short := w;
  joined := CONCAT(w, "-", wc, "bytes");
  back := WSTRING_TO_STRING(RIGHT(w, 2));
  same := STRING_TO_WSTRING(s) = w AND w[4] = wc;
  c := s[2];
  code := CHAR_TO_INT(c);
  built := CONCAT(c, CHAR#'x', CHAR_TO_STRING(BYTE_TO_CHAR(33)));
  edited := 'cat';
  edited[1] := 'b';
  ordered := c > 'a' AND 'abc' < 'abd' AND 'ab' < 'abc';
END_PROGRAM

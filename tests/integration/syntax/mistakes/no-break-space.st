PROGRAM Main
VAR
  count : INT; //! E0114 no-break space
END_VAR
  count := 1;
END_PROGRAM

//! The words and marks that ST is made of.
//!
//! Few words are reserved. PROGRAM, METHOD, AT, STEP and their like are plain words that the
//! parser knows by where they stand, because real programs use them as names.

use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub starts_line: bool,
    /// Bytes of the extract's text.
    pub start: u32,
    pub end: u32,
}

impl Token {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

macro_rules! kinds {
    (
        varying { $($(#[$doc:meta])* $varying:ident $what:literal,)* }
        marks { $($mark:ident $sign:literal,)* }
        keywords { $($keyword:ident $word:literal,)* }
        closers { $($closer:ident $end:literal,)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            $($(#[$doc])* $varying,)*
            $($mark,)*
            $($keyword,)*
            $($closer,)*
        }

        impl Kind {
            /// What a message calls it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$varying => $what,)*
                    $(Self::$mark => concat!("`", $sign, "`"),)*
                    $(Self::$keyword => $word,)*
                    $(Self::$closer => $end,)*
                }
            }

            pub fn is_keyword(self) -> bool {
                matches!(self, $(Self::$keyword)|* $(| Self::$closer)*)
            }

            /// Whether it is one of the END keywords.
            pub fn is_closer(self) -> bool {
                matches!(self, Self::EndOfObject $(| Self::$closer)*)
            }

            fn of_upper_case(word: &str) -> Self {
                match word {
                    $($word => Self::$keyword,)*
                    $($end => Self::$closer,)*
                    "FUNCTIONBLOCK" => Self::FunctionBlock,
                    "END_FUNCTIONBLOCK" => Self::EndFunctionBlock,
                    _ => Self::Word,
                }
            }
        }
    };
}

kinds! {
    varying {
        Word "a name",
        /// A Siemens name, or a WSTRING literal.
        Quoted "a name",
        Integer "a whole number",
        Real "a number",
        Temporal "a time",
        String "a string",
        /// `%IX0.0`, or the `%X3` of a partial access.
        Address "an address",
        /// Siemens' REGION, with its title.
        Region "REGION",
        /// From a container: the name of a list of globals.
        ListName "a list of globals",
        /// From a container: a body that is not in ST.
        OtherLanguage "a body",
        /// From a container: the END of whichever unit or member is open.
        EndOfObject "the end of the text",
        /// Text that the lexer has reported.
        Error "unreadable text",
        End "the end of the file",
    }
    marks {
        Assign ":=", Arrow "=>", Attempt "?=", PlusAssign "+=", MinusAssign "-=", StarAssign "*=",
        SlashAssign "/=", Equal "=", NotEqual "<>", Less "<", LessOrEqual "<=", Greater ">",
        GreaterOrEqual ">=", Plus "+", Minus "-", Star "*", Slash "/", Power "**", Ampersand "&",
        Caret "^", Hash "#", Dot ".", Range "..", Comma ",", Colon ":", Semicolon ";", Open "(",
        Close ")", OpenBracket "[", CloseBracket "]",
    }
    keywords {
        If "IF", Then "THEN", Elsif "ELSIF", Else "ELSE", Case "CASE", Of "OF", For "FOR",
        To "TO", Do "DO", While "WHILE", Repeat "REPEAT", Until "UNTIL", Exit "EXIT",
        Return "RETURN", And "AND", AndThen "AND_THEN", Or "OR", OrElse "OR_ELSE", Xor "XOR",
        Not "NOT", Mod "MOD", True "TRUE", False "FALSE", Struct "STRUCT",
        FunctionBlock "FUNCTION_BLOCK", OrganizationBlock "ORGANIZATION_BLOCK",
        DataBlock "DATA_BLOCK", Var "VAR", VarInput "VAR_INPUT", VarOutput "VAR_OUTPUT",
        VarInOut "VAR_IN_OUT", VarTemp "VAR_TEMP", VarStat "VAR_STAT", VarInst "VAR_INST",
        VarGlobal "VAR_GLOBAL", VarExternal "VAR_EXTERNAL", VarConfig "VAR_CONFIG",
        VarAccess "VAR_ACCESS",
    }
    closers {
        EndIf "END_IF", EndCase "END_CASE", EndFor "END_FOR", EndWhile "END_WHILE",
        EndRepeat "END_REPEAT", EndRegion "END_REGION", EndVar "END_VAR", EndConst "END_CONST",
        EndStruct "END_STRUCT", EndUnion "END_UNION", EndType "END_TYPE",
        EndProgram "END_PROGRAM", EndFunction "END_FUNCTION",
        EndFunctionBlock "END_FUNCTION_BLOCK", EndOrganizationBlock "END_ORGANIZATION_BLOCK",
        EndDataBlock "END_DATA_BLOCK", EndClass "END_CLASS", EndInterface "END_INTERFACE",
        EndMethod "END_METHOD", EndProperty "END_PROPERTY", EndGet "END_GET", EndSet "END_SET",
        EndAction "END_ACTION", EndNamespace "END_NAMESPACE",
        EndConfiguration "END_CONFIGURATION", EndResource "END_RESOURCE",
    }
}

impl Kind {
    /// The keyword that a word is, in any case, or else `Word`.
    pub fn of_word(word: &str) -> Self {
        let mut buffer = [0; "END_ORGANIZATION_BLOCK".len()];
        let Some(upper) = buffer.get_mut(..word.len()) else {
            return Self::Word;
        };
        upper.copy_from_slice(word.as_bytes());
        upper.make_ascii_uppercase();
        str::from_utf8(upper).map_or(Self::Word, Self::of_upper_case)
    }

    pub fn is_name(self) -> bool {
        matches!(self, Self::Word | Self::Quoted)
    }

    pub fn opens_section(self) -> bool {
        self.is_keyword() && self.name().starts_with("VAR")
    }
}

/// Whether a word is one of these, in any case.
pub fn is_any(word: &str, known: &[&str]) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(word))
}

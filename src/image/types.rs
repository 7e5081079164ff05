//! The tree of types that describes the memory image. All values are little-endian.

use std::ops::RangeInclusive;

/// Bytes in a pointer, reference or interface value: an address in the image, or 0 for null.
pub const POINTER_SIZE: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    /// As ST spells it: `INT`, `Bed`, `ARRAY[1..4] OF Bed`.
    pub name: String,
    /// Includes padding, so it is also the stride of an array of this type.
    pub size: u32,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Elementary(Elementary),
    Subrange {
        base: Elementary,
        range: RangeInclusive<i128>,
    },
    Enum {
        base: Elementary,
        values: Vec<(String, i128)>,
    },
    /// `capacity + 1` bytes, or UTF-16 units if `wide`. The text ends at the first zero.
    String {
        capacity: u32,
        wide: bool,
    },
    /// Row-major: the last index varies fastest.
    Array {
        element: TypeId,
        bounds: Vec<Bounds>,
    },
    Record {
        flavour: Flavour,
        members: Vec<Member>,
    },
    /// A pointer or reference to `target`. With no target it is an interface value: the address
    /// of an instance, which carries its own class tag in bytes that no member covers.
    Pointer {
        target: Option<TypeId>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub low: i64,
    pub count: u32,
}

impl Bounds {
    pub fn high(self) -> i64 {
        self.low + (i64::from(self.count) - 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Struct,
    Union,
    /// A FUNCTION_BLOCK or CLASS, with inherited members first.
    Block,
    Program,
    /// Globals under one name: the root of all paths, a named list, a namespace or a DATA_BLOCK.
    List,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    /// As it stands in a path: `count`, `"Pump 1"` with its quotes, or `%IX0.0`.
    pub name: String,
    pub ty: TypeId,
    pub position: Position,
    pub section: Section,
    pub retention: Retention,
    pub constant: bool,
    pub notes: Notes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// From the start of the record.
    Offset(u32),
    /// Outside the record: a global, a VAR_STAT, or a variable declared AT a location.
    Address(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Input,
    Output,
    /// Holds a pointer to the caller's variable. It is not shown as a value.
    InOut,
    /// VAR, VAR_STAT, VAR_INST and the members of a struct.
    Local,
    Global,
    /// A location such as `%IX0.0`, under that name.
    Located,
    /// State that the compiler adds, such as the memory of an edge input. It is retained and
    /// carried over a reload by name, but never shown.
    Hidden,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Retention {
    /// Kept if what contains it is kept.
    #[default]
    Inherit,
    Retain,
    NonRetain,
}

/// What the declaration says for people.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes {
    pub comment: Option<String>,
    /// From `{attribute 'label' := 'Line pressure'}`.
    pub label: Option<String>,
    /// From `{attribute 'unit' := 'bar'}`.
    pub unit: Option<String>,
    /// From `{attribute 'range' := '0..16'}`.
    pub range: Option<[f64; 2]>,
    /// From `{attribute 'alarm' := 'Tank is low'}`. It is empty if that gives no text.
    pub alarm: Option<String>,
    pub severity: Option<super::Severity>,
}

/// Every time and date is a signed 64-bit count of nanoseconds: a duration, the time since
/// midnight, or the time since 1970-01-01. BOOL is one byte, 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Elementary {
    Bool,
    Sint,
    Int,
    Dint,
    Lint,
    Usint,
    Uint,
    Udint,
    Ulint,
    Byte,
    Word,
    Dword,
    Lword,
    Real,
    Lreal,
    Time,
    Ltime,
    Date,
    Ldate,
    Tod,
    Ltod,
    Dt,
    Ldt,
    Char,
    Wchar,
}

impl Elementary {
    #[rustfmt::skip]
    pub const ALL: [Self; 25] = [
        Self::Bool, Self::Sint, Self::Int, Self::Dint, Self::Lint, Self::Usint, Self::Uint,
        Self::Udint, Self::Ulint, Self::Byte, Self::Word, Self::Dword, Self::Lword, Self::Real,
        Self::Lreal, Self::Time, Self::Ltime, Self::Date, Self::Ldate, Self::Tod, Self::Ltod,
        Self::Dt, Self::Ldt, Self::Char, Self::Wchar,
    ];

    pub fn name(self) -> &'static str {
        #[rustfmt::skip]
        const NAMES: [&str; 25] = [
            "BOOL", "SINT", "INT", "DINT", "LINT", "USINT", "UINT", "UDINT", "ULINT", "BYTE",
            "WORD", "DWORD", "LWORD", "REAL", "LREAL", "TIME", "LTIME", "DATE", "LDATE", "TOD",
            "LTOD", "DT", "LDT", "CHAR", "WCHAR",
        ];
        NAMES[self as usize]
    }

    /// The type with this short or long name, in any case.
    pub fn named(name: &str) -> Option<Self> {
        const LONG_NAMES: [(&str, Elementary); 4] = [
            ("TIME_OF_DAY", Elementary::Tod),
            ("LTIME_OF_DAY", Elementary::Ltod),
            ("DATE_AND_TIME", Elementary::Dt),
            ("LDATE_AND_TIME", Elementary::Ldt),
        ];
        let short_names = Self::ALL.into_iter().map(|ty| (ty.name(), ty));
        let mut names = short_names.chain(LONG_NAMES);
        names.find_map(|(known, ty)| known.eq_ignore_ascii_case(name).then_some(ty))
    }

    pub fn size(self) -> u32 {
        match self {
            Self::Bool | Self::Sint | Self::Usint | Self::Byte | Self::Char => 1,
            Self::Int | Self::Uint | Self::Word | Self::Wchar => 2,
            Self::Dint | Self::Udint | Self::Dword | Self::Real => 4,
            _ => 8,
        }
    }

    pub fn is_real(self) -> bool {
        matches!(self, Self::Real | Self::Lreal)
    }

    pub fn is_integer(self) -> bool {
        (Self::Sint..=Self::Ulint).contains(&self)
    }

    pub fn is_bit_string(self) -> bool {
        (Self::Byte..=Self::Lword).contains(&self)
    }

    /// A duration, date or time of day.
    pub fn is_temporal(self) -> bool {
        (Self::Time..=Self::Ldt).contains(&self)
    }

    /// What 1 stands for in the `range` of a time: a millisecond, or for the long types 1 ns.
    pub fn nanos_in_range_unit(self) -> i64 {
        match self {
            Self::Time | Self::Tod => 1_000_000,
            _ => 1,
        }
    }

    /// Whether its bytes are a two's complement number.
    pub fn is_signed(self) -> bool {
        (Self::Sint..=Self::Lint).contains(&self) || self.is_temporal()
    }

    /// The whole numbers that its bytes can hold.
    pub fn range(self) -> RangeInclusive<i128> {
        let bits = 8 * self.size();
        match self {
            Self::Bool => 0..=1,
            _ if self.is_signed() => -(1 << (bits - 1))..=(1 << (bits - 1)) - 1,
            _ => 0..=(1 << bits) - 1,
        }
    }
}

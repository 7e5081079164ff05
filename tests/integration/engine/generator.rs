//! Random programs that aim at the optimiser: few variables, so that they are often reused, with
//! in-outs and references that alias them, guards that prove some checks and not others, and
//! loops whose bodies may change their counters.

use fastrand::Rng;

const TYPES: [&str; 7] = ["DINT", "INT", "SINT", "USINT", "UINT", "UDINT", "LINT"];
const EDGES: [&str; 7] = [
    "2147483647",
    "32767",
    "127",
    "255",
    "65535",
    "4294967295",
    "9223372036854775807",
];
const UNITS: usize = 3;

/// Every unit has the same variables. Those ending in 0 or 1 have the type with their first digit.
fn declarations(random: &mut Rng) -> String {
    let mut text = String::new();
    for (number, ty) in TYPES.iter().enumerate() {
        let [a, b] = [random.u8(..9), random.u8(..100)];
        text += &format!("v{number}0 : {ty} := {a}; v{number}1 : {ty} := {b};\n");
    }
    text + "p, q : BOOL; x : REAL := 1.5; s : STRING[12] := 'ab'; r : REF_TO DINT;\n\
            a : ARRAY[1..8] OF DINT; m : ARRAY[-2..1, 0..2] OF INT; b : ARRAY[0..7] OF USINT;\n"
}

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Function,
    Block,
    Program,
}

struct Writer {
    random: Rng,
    unit: Unit,
    /// It may call the functions and blocks with lower numbers.
    number: usize,
    loops: u32,
    /// One operation in this many goes without its guard.
    recklessness: u32,
}

pub fn program(seed: u64) -> String {
    let mut writer = Writer {
        random: Rng::with_seed(seed),
        unit: Unit::Function,
        number: 0,
        loops: 0,
        recklessness: if seed.is_multiple_of(3) { 40 } else { u32::MAX },
    };
    let mut text = "VAR_GLOBAL g : DINT; sum : DINT; passes : DINT; END_VAR\n".to_owned();
    let pins = "VAR_INPUT in : DINT; END_VAR VAR_IN_OUT io : DINT; t : STRING[12]; END_VAR";
    for number in 0..UNITS {
        let body = writer.unit(Unit::Function, number, "");
        text += &format!("FUNCTION F{number} : DINT {pins}\n{body}END_FUNCTION\n");
        let body = writer.unit(Unit::Block, number, "");
        let out = "VAR_OUTPUT out : DINT; END_VAR";
        text += &format!("FUNCTION_BLOCK B{number} {pins} {out}\n{body}END_FUNCTION_BLOCK\n");
    }
    let body = writer.unit(Unit::Program, UNITS, "in, io, out : DINT; t : STRING[12];");
    text + &format!("PROGRAM Main\n{body}END_PROGRAM\n")
}

impl Writer {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    fn unit(&mut self, unit: Unit, number: usize, more: &str) -> String {
        (self.unit, self.number) = (unit, number);
        let mut text = format!("VAR {}{more}\n", declarations(&mut self.random));
        for inner in (0..number).filter(|_| unit != Unit::Function) {
            text += &format!("one{inner} : B{inner}; many{inner} : ARRAY[1..2] OF B{inner};\n");
        }
        text += "END_VAR\nr := REF(g);\n";
        let (length, depth) = match unit {
            Unit::Program => (14, 3),
            _ => (self.random.usize(1..6), self.random.u32(..3)),
        };
        text.extend((0..length).map(|_| self.statement(depth)));
        let result = match unit {
            Unit::Function => format!("F{number}"),
            _ => "out".into(),
        };
        text + &format!("{result} := v00 + v01 + {};\n", self.integer(0, 1))
    }

    /// Mostly DINT and INT.
    fn any_type(&mut self) -> usize {
        let limit = if self.random.bool() { 2 } else { TYPES.len() };
        self.random.usize(..limit)
    }

    fn plain_variable(&mut self, ty: usize) -> String {
        format!("v{ty}{}", self.random.u8(..2))
    }

    fn variable(&mut self, ty: usize, depth: u32) -> String {
        match (TYPES[ty], self.random.u8(..6)) {
            ("DINT", 0 | 1) => self.pick(&["in", "io", "g", "r^"]).into(),
            ("DINT", 2) => format!("a[{}]", self.index(1, 8, depth)),
            ("INT", 0) => format!(
                "m[{}, {}]",
                self.index(-2, 1, depth),
                self.index(0, 2, depth)
            ),
            ("USINT", 0..3) => format!("b[{}]", self.index(0, 7, depth)),
            _ => self.plain_variable(ty),
        }
    }

    fn is_reckless(&mut self) -> bool {
        self.random.u32(..self.recklessness) == 0
    }

    fn index(&mut self, low: i32, high: i32, depth: u32) -> String {
        let ty = self.random.usize(..2);
        let count = high - low + 1;
        if self.is_reckless() {
            return self.plain_variable(ty);
        } else if depth == 0 {
            return self.random.i32(low..=high).to_string();
        }
        let value = self.integer(ty, depth - 1);
        match self.random.bool() {
            true => format!("LIMIT({low}, {value}, {high})"),
            false => format!("ABS({value} MOD {count}) + {low}"),
        }
    }

    fn literal(&mut self, ty: usize) -> String {
        match self.random.u8(..10) {
            0 => EDGES[ty].into(),
            1 if !TYPES[ty].starts_with('U') => format!("(-{})", self.random.u8(1..4)),
            _ => self.random.u8(..10).to_string(),
        }
    }

    fn operand(&mut self, ty: usize, depth: u32) -> String {
        match self.random.u8(..3) {
            0 => self.literal(ty),
            _ => self.integer(ty, depth),
        }
    }

    fn integer(&mut self, ty: usize, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return self.variable(ty, 0);
        };
        let name = TYPES[ty];
        let (a, b) = (self.integer(ty, depth), self.operand(ty, depth));
        match self.random.u8(..16) {
            0..5 => format!("({a} {} {b})", self.pick(&["+", "-", "+", "-", "*"])),
            5 => {
                let divisor = self.plain_variable(ty);
                let divisor = match self.random.bool() {
                    _ if self.is_reckless() => divisor,
                    true => format!("SEL({divisor} = 0, {divisor}, 3)"),
                    false => self.random.u8(1..17).to_string(),
                };
                format!("({a} {} {divisor})", self.pick(&["/", "MOD"]))
            }
            6 => format!("{}({a}, {b})", self.pick(&["MIN", "MAX"])),
            7 => format!("SEL({}, {a}, {b})", self.condition(depth)),
            8 | 9 => {
                let from = (ty + self.random.usize(1..TYPES.len())) % TYPES.len();
                format!("{}_TO_{name}({})", TYPES[from], self.integer(from, depth))
            }
            10 => {
                let shift = self.pick(&["SHL", "SHR", "ROL", "ROR"]);
                let (count, mask) = (self.operand(1, 0), self.random.u16(..));
                format!("WORD_TO_{name}({shift}({name}_TO_WORD({a}), {count} + v10) AND {mask})")
            }
            11 if ty == 0 && self.number > 0 && self.loops < 2 => {
                format!(
                    "F{}({})",
                    self.random.usize(..self.number),
                    self.arguments(depth)
                )
            }
            12 if ty == 1 => self
                .pick(&["LEN(s)", "LEN(t)", "FIND(s, '1')", "REAL_TO_INT(x)"])
                .into(),
            13 => format!("ABS({a})"),
            _ => self.variable(ty, depth + 1),
        }
    }

    fn arguments(&mut self, depth: u32) -> String {
        let (input, target) = (self.operand(0, depth), self.variable(0, depth));
        format!(
            "in := {input}, io := {target}, t := {}",
            self.pick(&["s", "t"])
        )
    }

    fn condition(&mut self, depth: u32) -> String {
        let ty = self.any_type();
        let comparison = self.pick(&["=", "<>", "<", "<=", ">", ">="]);
        let variable = self.plain_variable(ty);
        match self.random.u8(..if depth == 0 { 5 } else { 11 }) {
            0 => self
                .pick(&["p", "q", "(NOT p)", "(s < t)", "(x > 2.0)"])
                .into(),
            1..4 => format!("({variable} {comparison} {})", self.literal(ty)),
            4 | 5 => format!(
                "({} {comparison} {})",
                self.integer(ty, depth),
                self.integer(ty, 0)
            ),
            6 => format!("({variable} >= 1 AND {variable} <= 8 AND a[{variable}] {comparison} 2)"),
            7 => format!("({variable} < 0 OR {variable} > 1 OR b[{variable}] <> 0)"),
            8 => format!("(NOT {})", self.condition(depth - 1)),
            _ => {
                let operator = self.pick(&["AND", "OR", "XOR"]);
                format!(
                    "({} {operator} {})",
                    self.condition(depth - 1),
                    self.condition(depth - 1)
                )
            }
        }
    }

    fn block(&mut self, depth: u32) -> String {
        let length = self.random.usize(1..4);
        (0..length).map(|_| self.statement(depth)).collect()
    }

    fn statement(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1).filter(|_| self.random.u8(..3) > 0) else {
            return self.simple_statement() + ";\n";
        };
        match self.random.u8(..9) {
            0..4 => self.if_statement(depth),
            4 => self.case_statement(depth),
            5 => self.while_loop(depth),
            _ => self.for_loop(depth),
        }
    }

    fn simple_statement(&mut self) -> String {
        let (ty, depth) = (self.any_type(), self.random.u32(..3));
        let variable = self.plain_variable(ty);
        match self.random.u8(..22) {
            0 => format!("{} := {}", self.pick(&["p", "q"]), self.condition(2)),
            1 => format!("r := REF({})", self.variable(0, 1)),
            2 => format!("x := x * 0.5 + INT_TO_REAL({})", self.integer(1, 1)),
            3 => {
                let [to, first, second] = [(); 3].map(|()| self.pick(&["s", "t"]));
                format!("{to} := CONCAT(RIGHT({first}, v10), INT_TO_STRING(v11), {second})")
            }
            4 | 5 if self.unit != Unit::Function && self.number > 0 && self.loops < 2 => {
                let inner = self.random.usize(..self.number);
                let instance = match self.random.bool() {
                    true => format!("one{inner}"),
                    false => format!("many{inner}[{}]", self.index(1, 2, 1)),
                };
                format!(
                    "{instance}({}, out => {})",
                    self.arguments(1),
                    self.variable(0, 0)
                )
            }
            6 if self.loops > 0 => {
                let jump = self.pick(&["EXIT", "CONTINUE"]);
                format!("IF {} THEN {jump}; END_IF", self.condition(1))
            }
            7 if self.unit != Unit::Program => {
                format!("IF {} THEN RETURN; END_IF", self.condition(1))
            }
            8 | 9 => format!("sum := sum * 31 + {}", self.integer(0, 2)),
            10 => format!("IF {variable} > 0 AND {variable} < 9 THEN a[{variable}] := g; END_IF"),
            11 | 12 => format!("{variable} := {variable} {} 1", self.pick(&["+", "-"])),
            _ => format!("{} := {}", self.variable(ty, 1), self.operand(ty, depth)),
        }
    }

    fn if_statement(&mut self, depth: u32) -> String {
        let mut text = format!("IF {} THEN\n{}", self.condition(2), self.block(depth));
        let more = if self.random.u8(..20) == 0 {
            9
        } else {
            self.random.u8(..2)
        };
        for _ in 0..more {
            text += &format!("ELSIF {} THEN\n{}", self.condition(1), self.statement(0));
        }
        if self.random.bool() {
            text += &format!("ELSE\n{}", self.block(depth));
        }
        text + "END_IF;\n"
    }

    fn case_statement(&mut self, depth: u32) -> String {
        let ty = self.any_type();
        let mut text = format!("CASE {} OF\n", self.integer(ty, 1));
        let mut label = 0;
        for _ in 0..self.random.usize(1..11) {
            let last = label + self.random.u8(..2);
            text += &format!("{label}..{last}: {}", self.statement(0));
            label = last + self.random.u8(1..3);
        }
        text + &format!("ELSE\n{}END_CASE;\n", self.block(depth))
    }

    /// Any loop might be endless, so each leaves once the program has made enough passes.
    fn loop_body(&mut self, depth: u32) -> String {
        self.loops += 1;
        let body = self.block(depth);
        self.loops -= 1;
        let guard = "IF passes MOD 40 = 0 OR passes > 1500 THEN EXIT; END_IF;";
        format!("passes := passes + 1; {guard}\n{body}")
    }

    fn while_loop(&mut self, depth: u32) -> String {
        let (condition, body) = (self.condition(1), self.loop_body(depth));
        let ty = self.any_type();
        let (counter, step) = (self.plain_variable(ty), self.pick(&["+ 1", "- 1", "+ 3"]));
        match self.random.u8(..3) {
            0 => format!("REPEAT {body}UNTIL {condition} END_REPEAT;\n"),
            1 => format!("WHILE {condition} DO {body}END_WHILE;\n"),
            _ => format!(
                "{counter} := 4;\nWHILE {counter} > 0 AND {counter} < 12 DO {body}\
                 IF {counter} >= 0 AND {counter} < 8 THEN b[{counter}] := b[{counter}] + 1; END_IF;\n\
                 {counter} := {counter} {step};\nEND_WHILE;\n"
            ),
        }
    }

    fn for_loop(&mut self, depth: u32) -> String {
        let ty = self.any_type();
        let counter = self.plain_variable(ty);
        let [start, end] = [(); 2].map(|()| match self.random.u8(..3) {
            0 => self.integer(ty, 1),
            _ => self.literal(ty),
        });
        let step = match self.random.u8(..8) {
            0 => " BY 3".into(),
            1 | 2 if !TYPES[ty].starts_with('U') => format!(" BY -{}", self.random.u8(1..3)),
            3 => format!(" BY {}", self.plain_variable(ty)),
            _ => String::new(),
        };
        let body = self.loop_body(depth);
        let tally = format!("sum := sum + a[LIMIT(1, {counter}, 8)];");
        format!("FOR {counter} := {start} TO {end}{step} DO {body}{tally}\nEND_FOR;\n")
    }
}

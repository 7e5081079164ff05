//! Functions, blocks and the program. Each may call those that were written before it.

use super::super::draft::optional;
use super::calls::{Passing, Routine};
use super::loops::COUNTERS;
use super::places::{Kind, Variable};
use super::types::{DINT, Ty};
use super::{Scope, Writer};

#[derive(Clone)]
struct Block {
    /// Its name is the block's.
    body: Routine,
    method: Routine,
    /// What its methods, and the blocks that extend it, can reach.
    members: Vec<Variable>,
}

impl Writer {
    pub(super) fn units(&mut self) -> String {
        let mut text = "VAR_GLOBAL budget, tally : DINT; ".to_owned();
        for (number, ty) in self.types.clone().into_iter().enumerate() {
            text += &self.variable(&format!("g{number}"), ty);
        }
        text += "END_VAR\n";
        let blocks = match self.is_large {
            true => self.pick(&[0, 0, 1, 1, 2, 3]),
            false => usize::from(self.one_in(4)),
        };
        if blocks > 0 {
            text += &self.interface();
        }
        let most_functions = if self.is_large { 3 } else { 1 - blocks };
        for number in 0..self.random.usize(..most_functions + 1) {
            let mut function = self.signature(format!("F{number}"));
            text += &optional(&self.routine("FUNCTION", &mut function));
            self.scope.routines.push(function);
        }
        let mut written = Vec::new();
        for number in 0..blocks {
            text += &optional(&self.function_block(number, &mut written));
        }
        let mut members = self.variables("VAR", "v");
        let mut start = "budget := 40;\n".to_owned();
        for block in &written {
            members += &self.instance(block, "the");
        }
        if let Some(instance) = self.scope.instances.first() {
            start += &optional(&format!("link := {instance};\n"));
        }
        let (temporaries, body) = self.body("VAR_TEMP", 8, 3);
        text + &format!("PROGRAM Main\n{members}{temporaries}{start}{body}END_PROGRAM\n")
    }

    fn interface(&mut self) -> String {
        let (outer, method) = (self.scope.clone(), self.signature("Act".into()));
        let (pins, result) = (self.declare_pins(&method.pins), method.result.unwrap());
        (self.scope, self.shared_method) = (outer, Some(method));
        optional(&format!(
            "INTERFACE Device METHOD Act : {}\n{pins}END_METHOD\n\
             PROPERTY Level : DINT GET END_GET SET END_SET END_PROPERTY END_INTERFACE\n\
             VAR_GLOBAL link : Device; END_VAR\n",
            result.name()
        ))
    }

    fn signature(&mut self, name: String) -> Routine {
        Routine {
            name,
            pins: self.choose_pins("p"),
            result: Some(self.any_type()),
            cost: 0,
        }
    }

    fn variable(&mut self, name: &str, ty: Ty) -> String {
        self.know(name, ty, Kind::Plain);
        self.declaration(name, ty)
    }

    fn variables(&mut self, section: &str, prefix: &str) -> String {
        let variables = (0..self.random.usize(1..5)).map(|number| {
            let ty = if number == 0 {
                self.integer_type()
            } else {
                self.any_type()
            };
            self.variable(&format!("{prefix}{number}"), ty)
        });
        optional(&format!(
            "{section} {}END_VAR\n",
            variables.collect::<String>()
        ))
    }

    /// Gives the declarations of what lasts for one call, and the code.
    fn body(&mut self, section: &str, most: usize, depth: u32) -> (String, String) {
        self.scope.cost = 0;
        let mut text = self.variables(section, "t");
        let mut own = optional("bytes : POINTER TO BYTE; ") + &optional("item : POINTER TO DINT; ");
        for counter in COUNTERS {
            own += &optional(&format!("{counter} : DINT; "));
            self.know(counter, DINT, Kind::ReadOnly);
        }
        let mut code = String::new();
        for number in 0..self.pick(&[0, 0, 1, 2]) {
            let form = self.pick(&["POINTER TO", "REF_TO", "REFERENCE TO"]);
            let pointer = Variable {
                name: format!("r{number}{}", if form == "REFERENCE TO" { "" } else { "^" }),
                ty: self.any_type(),
                kind: Kind::Pointer(form),
            };
            own += &optional(&format!("r{number} : {form} {}; ", pointer.ty.name()));
            code += &optional(&format!("{};\n", self.aim(&pointer).unwrap()));
            self.scope.variables.push(pointer);
        }
        text += &optional(&format!("{section} {own}END_VAR\n"));
        let (most, depth) = match self.is_large {
            true => (most, depth),
            false => (most / 3, depth.saturating_sub(1)),
        };
        let count = self.random.usize(most.div_ceil(3)..=most);
        code += &self.block(count, depth);
        (text, code + &optional(&format!("{};\n", self.tally())))
    }

    /// A function or a method. This sets its cost.
    fn routine(&mut self, keyword: &str, routine: &mut Routine) -> String {
        let (outer, name, result) = (self.scope.clone(), &routine.name, routine.result.unwrap());
        let mut head = self.declare_pins(&routine.pins);
        if self.one_in(6) {
            let is_own = keyword == "METHOD" && self.random.bool();
            head += &self.variables(if is_own { "VAR_INST" } else { "VAR_STAT" }, "s");
        }
        let first = optional(&format!("{name} := {};\n", self.operand(result, 0)));
        let depth = self.random.u32(..3);
        let (variables, code) = self.body("VAR", 4, depth);
        let last = optional(&format!("{name} := {};\n", self.operand(result, 2)));
        routine.cost = std::mem::replace(&mut self.scope, outer).cost;
        let result = result.name();
        format!("{keyword} {name} : {result}\n{head}{variables}{first}{code}{last}END_{keyword}\n")
    }

    fn function_block(&mut self, number: usize, written: &mut Vec<Block>) -> String {
        let outer = self.scope.clone();
        let base = self
            .random
            .choice(written.clone())
            .filter(|_| self.random.bool());
        let mut method = self.shared_method.clone().unwrap();
        let mut text = format!("FUNCTION_BLOCK B{number} ");
        let mut pins = self.choose_pins(&format!("b{number}p"));
        let mut parts = String::new();
        if let Some(base) = &base {
            text += &format!("EXTENDS {}\n", base.body.name);
            self.scope.variables.extend(base.members.clone());
            self.scope
                .routines
                .push(base.method.called("SUPER^.Act".into()));
        } else {
            text += "IMPLEMENTS Device\nVAR stored : DINT; END_VAR\n";
            self.know("stored", DINT, Kind::Plain);
            parts += "PROPERTY Level : DINT GET Level := stored; END_GET \
                      SET stored := Level; END_SET END_PROPERTY\n";
        }
        text += &self.variables("VAR", &format!("b{number}v"));
        let members = self.scope.variables[outer.variables.len()..].to_vec();
        // Methods may be entered again through the interface, so they run no block's body: its
        // in-outs would be left pointing at a call that has ended.
        parts += &self.routine("METHOD", &mut method);
        self.scope.routines.truncate(outer.routines.len());
        self.scope.routines.push(method.clone());

        text += &self.declare_pins(&pins);
        if let Some(inner) = self.random.choice(written.clone()) {
            text += &self.instance(&inner, &format!("b{number}"));
        }
        let depth = self.random.u32(..3);
        let (temporaries, mut code) = self.body("VAR_TEMP", 4, depth);
        let Scope { mut cost, .. } = std::mem::replace(&mut self.scope, outer);
        if let Some(base) = base {
            code += &optional("SUPER^();\n");
            cost += base.body.cost;
            pins.extend(base.body.pins);
        }
        let (name, result) = (format!("B{number}"), None);
        let body = Routine {
            name,
            pins,
            result,
            cost,
        };
        written.push(Block {
            body,
            method,
            members,
        });
        format!("{text}{temporaries}{parts}{code}END_FUNCTION_BLOCK\n")
    }

    /// Declares one instance of the block or an array of them, and brings it into scope.
    fn instance(&mut self, block: &Block, prefix: &str) -> String {
        let (ty, is_array) = (&block.body.name, self.one_in(3));
        let name = format!("{prefix}{ty}");
        let (any, first, shape) = match is_array {
            true => (format!("{name}[]"), format!("{name}[1]"), "ARRAY[1..2] OF "),
            false => (name.clone(), name.clone(), ""),
        };
        for pin in block
            .body
            .pins
            .iter()
            .filter(|pin| pin.passing == Passing::Output)
        {
            self.know(&format!("{first}.{}", pin.name), pin.ty, Kind::ReadOnly);
        }
        self.scope
            .routines
            .push(block.method.called(format!("{any}.Act")));
        // Twice, so that it is called as often as all the functions are.
        self.scope.routines.extend(vec![block.body.called(any); 2]);
        self.scope.instances.push(first);
        optional(&format!("VAR {name} : {shape}{ty}; END_VAR\n"))
    }
}

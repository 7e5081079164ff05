//! Functions and calls.

use super::{Activation, Instance, Lowerer, Scratch, Signature, Slot, Unit};
use crate::diagnostic::Diagnostic;
use crate::st::emit::abi::{Cause, RECURSION_LIMIT, UNKNOWN};
use crate::st::emit::build::{Builder, Range};
use crate::st::emit::flow::{Address, Binary, Callee, Function, Global, Ty, Value};
use crate::st::emit::temporaries::Frame;
use crate::st::emit::{MEMORY_LIMIT, out_of_memory};
use crate::st::ir::{Call, FunctionId, LocalId, Scalar};

const ADDRESSES: Range = Range::new(0, MEMORY_LIMIT as i64);

impl Unit<'_> {
    /// Its callees have been lowered, unless they are inlined or recursive. Gives the function,
    /// its frame if stores to that may be dropped, and the work that its callers are to pay fuel for.
    pub fn lower(&mut self, id: FunctionId) -> Result<(Function, Option<Frame>, u64), Diagnostic> {
        let source = &self.module.functions[id.0 as usize];
        let plan = self.plan.of(id);
        let mut b = Builder::new(self.tuning);
        let mut parameters = Vec::new();
        for &scalar in &source.locals[..source.parameters as usize] {
            let is_instance = parameters.is_empty() && source.instance.is_some();
            let range = if is_instance {
                ADDRESSES
            } else {
                Range::of(scalar)
            };
            parameters.push(b.register(scalar.into(), range));
        }
        let arguments = parameters.iter().copied().map(Value::Reg).collect();
        let [site, instance] = [Ty::I32, Ty::I64].map(|ty| {
            if plan.root {
                return Value::integer(ty, UNKNOWN.into());
            }
            let parameter = b.register(ty, Range::any(ty));
            parameters.push(parameter);
            Value::Reg(parameter)
        });

        let mut lowerer = Lowerer::new(self, b, site, instance);
        let results = match plan.recursive {
            true => lowerer.stacked_body(id, arguments),
            false => lowerer.plain_body(id, arguments),
        };
        let Lowerer { b, scratch, .. } = lowerer;
        let work = b.work;
        let start = scratch.start.offset;
        let is_followed = self.tuning.optimise && !plan.recursive && scratch.peak > 0;
        let frame = is_followed.then(|| Frame {
            start,
            size: scratch.peak as u32,
            reached_from: b
                .loads_that_may_reach(start, source.instance.and(parameters.first().copied())),
            outlives_call: (source.results.iter())
                .any(|id| source.locals[id.0 as usize] == Scalar::U32),
        });
        let function = b.finish(parameters, results);
        if plan.recursive {
            self.stacked_frames.push(scratch.peak);
        } else {
            self.frames_end += scratch.peak;
        }
        if self.frames_end.max(scratch.peak) > MEMORY_LIMIT.into() {
            let part = format!("the variables and temporary strings of `{}`", source.name);
            return Err(out_of_memory(&part));
        }
        Ok((function, frame, work))
    }

    /// Drops the parameters that are not `needed`, unless callers have been lowered already.
    pub fn settle_signature(
        &mut self,
        id: FunctionId,
        function: &mut Function,
        needed: Vec<bool>,
        work: u64,
    ) {
        if self.plan.of(id).recursive {
            return;
        }
        let mut is_needed = needed.iter();
        function
            .parameters
            .retain(|_| is_needed.next() == Some(&true));
        let passed = needed;
        self.lowered.insert(id, Signature { passed, work });
    }
}

impl<'u, 'a> Lowerer<'u, 'a> {
    fn new(unit: &'u mut Unit<'a>, b: Builder, site: Value, instance: Value) -> Self {
        let start = Address::fixed(unit.frames_end as u32);
        Self {
            limits: &unit.tuning.limits,
            unit,
            b,
            scratch: Scratch {
                start,
                used: 0,
                peak: 0,
            },
            site,
            instance: Instance::Inherited(instance),
            activation: Activation {
                scalars: &[],
                locals: Vec::new(),
                frame: start,
                end: None,
                loops: Vec::new(),
            },
        }
    }

    fn plain_body(&mut self, id: FunctionId, arguments: Vec<Value>) -> Vec<Value> {
        if self.unit.has_recursion && self.unit.plan.of(id).root {
            // A fault leaves these as they were.
            let start = self.b.global(Global::StackStart);
            self.b.set_global(Global::Stack, start);
            self.b.set_global(Global::Depth, Value::i32(0));
        }
        let results = self.body(id, arguments);
        // Calls can multiply work without any loop, and so can a task with many programs.
        let runs = match self.unit.plan.of(id).root {
            true => self.unit.module.entries.len() as u64,
            false => 1,
        };
        if self.b.work.saturating_mul(runs) > self.fuel() {
            self.pay_for_function(id);
        }
        results
    }

    fn stacked_body(&mut self, id: FunctionId, arguments: Vec<Value>) -> Vec<Value> {
        let frame = self.b.global(Global::Stack);
        let depth = self.b.global(Global::Depth);
        self.scratch.start = self.b.address(frame);
        // The body comes first, since only then is the size of its frame known.
        let opened = self.b.open_arm();
        let results = self.body(id, arguments);
        let body = self.b.close_arm(opened);

        let top = self.b.add(frame, self.scratch.peak as i64);
        let end = self.b.global(Global::End);
        let is_full = self.b.binary(Binary::LtU, end, top);
        let too_deep = self
            .b
            .binary(Binary::LeU, Value::i32(RECURSION_LIMIT), depth);
        let overflows = self.b.binary(Binary::Or, is_full, too_deep);
        self.fault_if(overflows, Cause::Recursion, Value::i32(0));
        let deeper = self.b.add(depth, 1);
        self.b.set_global(Global::Stack, top);
        self.b.set_global(Global::Depth, deeper);
        // In advance, or a deep descent would be over before it had paid for anything.
        self.pay_for_function(id);
        self.b.append(body);
        self.b.set_global(Global::Stack, frame);
        self.b.set_global(Global::Depth, depth);
        results
    }

    fn pay_for_function(&mut self, id: FunctionId) {
        let body = &self.unit.module.functions[id.0 as usize].body;
        self.move_to(body.iter().rev().find_map(|stmt| stmt.site));
        let has_fuel = self.pay(self.b.work);
        self.if_else(has_fuel, |_| {}, Self::poll);
        (self.b.work, self.b.watched_work) = (0, 0);
    }

    /// Lowers a function's body in place, and gives its results.
    fn body(&mut self, id: FunctionId, arguments: Vec<Value>) -> Vec<Value> {
        let source = &self.unit.module.functions[id.0 as usize];
        let survey = &self.unit.plan.of(id).survey;
        let (caller_instance, mut trusted) = (self.instance, None);
        if let (Some(ty), Some(&address)) = (source.instance, arguments.first()) {
            self.instance = Instance::Own { address, ty };
            trusted = self.b.trust(address);
        }
        let frame = self.scratch.take(source.frame_size.into());
        let mut locals = Vec::with_capacity(source.locals.len());
        let mut variables = 0;
        for (index, &scalar) in source.locals.iter().enumerate() {
            let zero = Value::Const(scalar.into(), 0);
            let value = arguments.get(index).copied().unwrap_or(zero);
            if !survey.assigns(LocalId(index as u32)) {
                locals.push(Slot::Fixed(value));
                continue;
            }
            variables += 1;
            let slot = match variables <= self.limits.most_variables {
                true => Slot::Variable(self.b.register(scalar.into(), Range::of(scalar))),
                false => Slot::Memory(self.scratch.take(8)),
            };
            self.write(slot, scalar, value);
            locals.push(slot);
        }
        let activation = Activation {
            scalars: &source.locals,
            locals,
            frame,
            end: Some(self.b.open_label()),
            loops: Vec::new(),
        };
        let caller = std::mem::replace(&mut self.activation, activation);
        self.block(&source.body);
        self.b.close_block();
        let results = source.results.iter().map(|&local| {
            let (slot, scalar) = self.local(local);
            self.read(slot, scalar)
        });
        let results = results.collect();
        self.activation = caller;
        self.instance = caller_instance;
        if let Some(base) = trusted {
            self.b.distrust(base);
        }
        results
    }

    pub(super) fn call(&mut self, call: &'a Call, targets: &[LocalId]) {
        let arguments = call.arguments.iter().map(|a| self.expr(a)).collect();
        let results = match self.unit.plan.of(call.function).inlined {
            true => self.body(call.function, arguments),
            false => self.call_out_of_line(call.function, arguments),
        };
        for (&target, value) in targets.iter().zip(results) {
            let (slot, scalar) = self.local(target);
            self.write(slot, scalar, value);
        }
    }

    fn call_out_of_line(&mut self, id: FunctionId, mut arguments: Vec<Value>) -> Vec<Value> {
        let source = &self.unit.module.functions[id.0 as usize];
        arguments.extend([self.site, self.packed_instance()]);
        if let Some(signature) = self.unit.lowered.get(&id) {
            let mut is_passed = signature.passed.iter();
            arguments.retain(|_| is_passed.next() == Some(&true));
            let work = signature.work;
            self.foresee(work);
        }
        let scalars = source.results.iter().map(|id| source.locals[id.0 as usize]);
        let results: Vec<_> = scalars.map(|s| (s.into(), Range::of(s))).collect();
        self.b.wrote_anything();
        self.b.call(Callee::Function(id), arguments, &results)
    }
}

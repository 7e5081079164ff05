//! Loops. Some are built on a guess, such as that the body leaves the counter alone, and built
//! again if what was built shows the guess to be wrong.

use super::{LoopLabels, Lowerer, Slot};
use crate::st::emit::build::Range;
use crate::st::emit::flow::{Binary, Label, Reg, Ty, Value, is_unsigned};
use crate::st::emit::survey::Survey;
use crate::st::ir::{Expr, For, Scalar, Stmt, Target};

const INFERENCE_ROUNDS: usize = 4;
/// The most variables among which a loop's own counter is looked for.
const MOST_CANDIDATES: usize = 8;

/// The head of a FOR loop, in one machine type that holds all its parts.
#[derive(Clone, Copy)]
struct Count {
    slot: Slot,
    scalar: Scalar,
    start: Value,
    end: Value,
    step: Value,
    downward: Value,
}

/// What is known of a counter that only the loop itself changes.
#[derive(Clone, Copy)]
struct Steady {
    range: Range,
    most_trips: Option<u64>,
}

impl<'a> Lowerer<'_, 'a> {
    fn variables_in(&self, survey: &Survey) -> Vec<Reg> {
        let slots = survey.assigned.iter().map(|&local| self.local(local).0);
        let variable = |slot| match slot {
            Slot::Variable(variable) => Some(variable),
            _ => None,
        };
        slots.filter_map(variable).collect()
    }

    /// Builds a loop that goes round whenever `pass` reaches its end. `variables` are all that it
    /// assigns, with their ranges at its head. Gives their ranges when it goes round.
    fn repeat(
        &mut self,
        variables: &[Reg],
        ranges: &[Range],
        most_trips: Option<u64>,
        pass: impl FnOnce(&mut Self),
    ) -> Option<Vec<Range>> {
        // The poll lies in an outer loop, so that the inner one has no call to spill around.
        let refuelled = self.b.open_label();
        self.b.forget_memory();
        for (&variable, &range) in variables.iter().zip(ranges) {
            self.b.vary(variable, range);
        }
        let again = self.b.open_label();
        let candidates = variables.iter().take(MOST_CANDIDATES);
        let heads: Vec<_> = candidates.map(|&v| (v, self.b.get(v))).collect();
        let before = self.b.work;
        self.b.watched_work = before;
        pass(self);
        let work = self.b.work - before + 1;
        let most_trips = most_trips.or_else(|| self.most_trips(&heads));
        let total = most_trips.map(|trips| trips.saturating_mul(work));
        if let Some(total) = total.filter(|&total| total <= self.fuel()) {
            self.b.work = before + total;
            self.b.jump(again);
        } else {
            let has_fuel = self.pay(work);
            self.if_else(has_fuel, |this| this.b.jump(again), |_| {});
        }
        let ranges = self.b.close_loop(variables);
        let work = self.b.work;
        self.poll();
        self.b.jump(refuelled);
        self.b.close_loop(&[]);
        self.b.work = work;
        ranges
    }

    /// A variable that moves by the same step on every pass can stay in its range only so long.
    /// `heads` are the values that the variables had when this pass began.
    fn most_trips(&mut self, heads: &[(Reg, Value)]) -> Option<u64> {
        let bounds = heads.iter().filter_map(|&(variable, head)| {
            let now = self.b.get(variable);
            let stride = self.b.difference(head, now)?.unsigned_abs();
            let range = self.b.range(now);
            let width = range.high.abs_diff(range.low);
            let cannot_wrap = width.saturating_add(stride) <= i32::MAX as u64;
            Some(width.checked_div(stride).filter(|_| cannot_wrap)? + 2)
        });
        bounds.min()
    }

    fn loop_body(&mut self, body: &'a [Stmt], exit: Label) {
        let latch = self.b.open_label();
        self.activation.loops.push(LoopLabels { exit, latch });
        self.block(body);
        self.activation.loops.pop();
        self.b.close_block();
    }

    /// Starts from the variables' ranges on entry, and widens those that one pass oversteps.
    pub(super) fn plain_loop(&mut self, body: &'a [Stmt], latch: &'a [Stmt]) {
        let survey = Survey::of(&[body, latch]);
        let variables = self.variables_in(&survey);
        let widest: Vec<_> = variables
            .iter()
            .map(|&v| self.b.declared_range(v))
            .collect();
        let (size, has_loop) = self.unit.plan.expanded(&survey);
        let rounds = if has_loop || size > self.limits.inference_size {
            0
        } else {
            INFERENCE_ROUNDS
        };
        let mut ranges: Vec<_> = variables
            .iter()
            .map(|&v| self.b.variable_range(v))
            .collect();
        for round in 0..=rounds {
            if round == rounds {
                ranges.clone_from(&widest);
            }
            let checkpoint = self.b.checkpoint();
            let exit = self.b.open_label();
            let found = self.repeat(&variables, &ranges, None, |this| {
                this.loop_body(body, exit);
                this.loop_body(latch, exit);
            });
            self.b.close_block();
            let mut holds = true;
            for (n, found) in found.into_iter().flatten().enumerate() {
                let range = &mut ranges[n];
                holds &= *range == widest[n] || found.within(*range);
                if found.low < range.low {
                    // Zero comes first, as the bound that index checks most often need.
                    let least = widest[n].low;
                    range.low = if found.low >= 0 { least.max(0) } else { least };
                }
                if found.high > range.high {
                    range.high = widest[n].high;
                }
            }
            if holds {
                return;
            }
            self.b.roll_back(checkpoint);
        }
    }

    pub(super) fn for_loop(&mut self, source: &'a For) {
        let (count, enters) = self.count(source);
        let survey = Survey::of(&[&source.body]);
        let exit = self.b.open_label();
        self.if_else(enters, |_| {}, |this| this.b.jump(exit));
        let is_assigned = matches!(source.counter, Target::Local(local) if survey.assigns(local));
        let key = std::ptr::from_ref(source);
        let mut is_built = false;
        if self.unit.tuning.optimise && !is_assigned && !self.unit.unsteady_loops.contains(&key) {
            let checkpoint = self.b.checkpoint();
            self.b.open_label();
            let steady = self.steady(count);
            is_built = self.unroll(source, count, steady, &survey, exit)
                || self.count_along(count, Some(steady), &survey, &source.body, exit);
            self.b.close_block();
            if !is_built {
                self.b.roll_back(checkpoint);
                self.unit.unsteady_loops.insert(key);
            }
        }
        if !is_built {
            self.count_along(count, None, &survey, &source.body, exit);
        }
        self.b.close_block();
    }

    /// Evaluates the head, starts the counter, and gives whether the body runs at all.
    fn count(&mut self, source: &'a For) -> (Count, Value) {
        let parts: [&Expr; 3] = [&source.start, &source.end, &source.step];
        let values = parts.map(|part| (self.expr(part), part.ty));
        let (slot, scalar) = (self.target(&source.counter), source.start.ty);
        self.write(slot, scalar, values[0].0);

        let is_narrow = |&(value, scalar): &(Value, Scalar)| {
            let least = if is_unsigned(scalar) {
                0
            } else {
                i32::MIN.into()
            };
            let allowed = Range::new(least, i32::MAX.into());
            is_small(scalar) || self.b.range(value).within(allowed)
        };
        let all_narrow = is_small(scalar) && values.iter().all(is_narrow);
        let ty = if all_narrow { Ty::I32 } else { Ty::I64 };
        let [start, mut end, step] = values.map(|(v, s)| self.b.convert(v, ty, !is_unsigned(s)));
        let zero = Value::integer(ty, 0);
        let downward = match is_unsigned(source.step.ty) {
            true => Value::i32(0),
            false => self.b.binary(Binary::Lt, step, zero),
        };
        // No machine type holds both ULINT and signed values. An end that is out of the counter's
        // reach moves to the nearest that is not, and if it lay behind the start nothing runs.
        let mut is_behind = Value::i32(0);
        if (scalar == Scalar::U64) != (source.end.ty == Scalar::U64) {
            let is_outside = self.b.binary(Binary::Lt, end, zero);
            let (nearest, leads_away) = match scalar {
                Scalar::U64 => (zero, self.b.not(downward)),
                _ => (Value::integer(ty, Range::any(ty).high), downward),
            };
            end = self.b.select(is_outside, nearest, end);
            is_behind = self.b.binary(Binary::And, is_outside, leads_away);
        }
        let count = Count {
            slot,
            scalar,
            start,
            end,
            step,
            downward,
        };
        let enters = self.is_not_past_end(count, start);
        (count, self.b.select(is_behind, Value::i32(0), enters))
    }

    fn is_not_past_end(&mut self, count: Count, value: Value) -> Value {
        let op = if count.scalar == Scalar::U64 {
            Binary::LeU
        } else {
            Binary::Le
        };
        let going_down = self.b.binary(op, count.end, value);
        let going_up = self.b.binary(op, value, count.end);
        self.b.select(count.downward, going_down, going_up)
    }

    fn steady(&self, count: Count) -> Steady {
        let [start, end, step] = [count.start, count.end, count.step].map(|v| self.b.range(v));
        let any = Range::of(count.scalar);
        let least = if is_unsigned(count.scalar) {
            0
        } else {
            any.low
        };
        let never_wraps = start.union(end).within(Range::new(least, any.high));
        let (low, high, stride) = match self.b.truth(count.downward) {
            Some(false) if never_wraps => (start.low, end.high, step.low.max(0)),
            Some(true) if never_wraps => (end.low, start.high, step.high.min(0)),
            _ => (any.low, any.high, 0),
        };
        let strides = high.abs_diff(low).checked_div(stride.unsigned_abs());
        Steady {
            range: Range::new(low, high.max(low)),
            most_trips: strides.map(|strides| strides.saturating_add(1)),
        }
    }

    /// Gives whether the body left the counter alone.
    fn steady_body(&mut self, count: Count, now: Value, body: &'a [Stmt], exit: Label) -> bool {
        let Slot::Memory(address) = count.slot else {
            self.loop_body(body, exit);
            return true;
        };
        self.b.pin(count.scalar, address, now);
        self.loop_body(body, exit);
        self.b.unpin()
    }

    /// Moves the counter on from `now`. Gives its new value, and that value before wrapping.
    fn advance_counter(&mut self, count: Count, now: Value) -> (Value, Value) {
        let now = self
            .b
            .convert(now, count.step.ty(), !is_unsigned(count.scalar));
        let sum = self.b.binary(Binary::Add, now, count.step);
        let next = self.b.convert(sum, count.scalar.into(), true);
        let next = self.b.wrap(next, count.scalar);
        self.write(count.slot, count.scalar, next);
        (next, sum)
    }

    /// Builds one pass after another, and takes them back if they grow too large, since only the
    /// code itself shows how much of it a known counter folds away. Gives whether they stand.
    fn unroll(
        &mut self,
        source: &'a For,
        count: Count,
        steady: Steady,
        survey: &Survey,
        exit: Label,
    ) -> bool {
        let is_known = |value| self.b.range(value).single().is_some();
        let is_fixed = [count.start, count.end, count.step]
            .into_iter()
            .all(is_known);
        let (key, budget) = (std::ptr::from_ref(source), self.unit.unrolling_budget);
        let most = budget.min(self.limits.unrolled_size) as u64;
        let Some(trips) = steady
            .most_trips
            .filter(|&trips| is_fixed && trips <= most / 8)
        else {
            return false;
        };
        let (size, _) = self.unit.plan.expanded(survey);
        if size > self.limits.inference_size || self.unit.rolled_loops.contains(&key) {
            return false;
        }
        let (checkpoint, before) = (self.b.checkpoint(), self.b.work);
        self.b.open_label();
        let mut now = self.b.convert(count.start, count.scalar.into(), true);
        let stands = (1..=trips).all(|done| {
            let held = self.steady_body(count, now, &source.body, exit);
            now = self.advance_counter(count, now).0;
            held && (self.b.work - before).saturating_mul(trips) <= most * done
        });
        self.b.close_block();
        if stands {
            self.unit.unrolling_budget = budget - (self.b.work - before) as usize;
        } else {
            self.b.roll_back(checkpoint);
            self.unit.unrolling_budget = budget;
            self.unit.rolled_loops.insert(key);
        }
        stands
    }

    /// Gives false if the counter was taken to be steady, and may not be.
    fn count_along(
        &mut self,
        count: Count,
        steady: Option<Steady>,
        survey: &Survey,
        body: &'a [Stmt],
        exit: Label,
    ) -> bool {
        let any = Range::of(count.scalar);
        let mut variables = self.variables_in(survey);
        let mut ranges: Vec<_> = variables
            .iter()
            .map(|&v| self.b.declared_range(v))
            .collect();
        let counter = match count.slot {
            Slot::Variable(variable) => variable,
            _ => self.b.register(count.scalar.into(), any),
        };
        let start = self.b.convert(count.start, counter.ty, true);
        self.b.set(counter, start);
        variables.push(counter);
        ranges.push(steady.map_or(any, |steady| steady.range));
        let most_trips = steady.and_then(|steady| steady.most_trips);
        let mut held = true;
        self.repeat(&variables, &ranges, most_trips, |this| {
            let now = if steady.is_some() {
                let now = this.b.get(counter);
                held = this.steady_body(count, now, body, exit);
                now
            } else {
                this.loop_body(body, exit);
                this.read(count.slot, count.scalar)
            };
            let (next, sum) = this.advance_counter(count, now);
            this.b.set(counter, next);
            let goes_on = this.goes_on(count, now, sum, steady.is_some());
            this.if_else(goes_on, |_| {}, |this| this.b.jump(exit));
        });
        held
    }

    /// Whether one more step from `now`, which gave `sum`, stays within the end.
    fn goes_on(&mut self, count: Count, now: Value, sum: Value, is_steady: bool) -> Value {
        let ty = count.step.ty();
        let direction = self.b.truth(count.downward);
        let now = self.b.convert(now, ty, !is_unsigned(count.scalar));
        let steps = self.b.range(count.step);
        let sums = Range::after(Binary::Add, ty, self.b.range(now), steps);
        let is_signed_step = steps.low >= 0 || direction == Some(true);
        if count.scalar != Scalar::U64 && is_signed_step && sums != Range::any(ty) {
            return self.is_not_past_end(count, sum);
        }
        let unit_step = direction.map(|downward| if downward { -1 } else { 1 });
        if is_steady && unit_step.is_some() && steps.single() == unit_step {
            let past_end = self.b.binary(Binary::Add, count.end, count.step);
            return self.b.binary(Binary::Ne, sum, past_end);
        }
        // Distances cannot overflow, as sums could.
        let above = self.b.binary(Binary::Sub, now, count.end);
        let below = self.b.binary(Binary::Sub, count.end, now);
        let distance = self.b.select(count.downward, above, below);
        let backward = self
            .b
            .binary(Binary::Sub, Value::integer(ty, 0), count.step);
        let stride = self.b.select(count.downward, backward, count.step);
        let fits = self.b.binary(Binary::LeU, stride, distance);
        if is_steady {
            return fits;
        }
        let is_within = self.is_not_past_end(count, now);
        self.b.binary(Binary::And, is_within, fits)
    }
}

/// Whether a signed 32-bit integer holds all its values.
fn is_small(scalar: Scalar) -> bool {
    Ty::from(scalar) == Ty::I32 && scalar != Scalar::U32
}

//! The routines for text and bytes that are too frequent to be worth a call to the host.
//! They may read a little past the end of a text, but write only what they are told to.

use wasm_encoder::BlockType::Empty;
use wasm_encoder::ValType::{self, I32, I64, V128};
use wasm_encoder::{Function, InstructionSink};

use super::operators::at;
use crate::st::emit::flow::Helper;

/// Its parameters, results and body.
pub fn definition(helper: Helper) -> (Vec<ValType>, Vec<ValType>, Function) {
    type Types = &'static [ValType];
    let (parameters, results, locals): (Types, Types, Types) = match helper {
        Helper::Copy => (&[I32; 3], &[], &[]),
        Helper::Zero => (&[I32; 2], &[], &[]),
        Helper::Length { .. } => (&[I32; 2], &[I32], &[I32; 2]),
        Helper::Find => (&[I32; 4], &[I32], &[I32, I32, I32, I32, V128, V128]),
        Helper::Compare => (&[I32; 4], &[I32], &[I32; 3]),
        Helper::FormatInteger => (&[I64, I32], &[I32], &[I64]),
        Helper::ParseDigits => (&[I32; 2], &[I64], &[I32, I64]),
    };
    let mut function = Function::new_with_locals_types(locals.iter().copied());
    let code = &mut function.instructions();
    match helper {
        Helper::Copy => copy(code),
        Helper::Zero => {
            code.local_get(0).i32_const(0).local_get(1).memory_fill(0);
        }
        Helper::Length { wide } => length(code, wide),
        Helper::Find => find(code),
        Helper::Compare => compare(code),
        Helper::FormatInteger => format_integer(code),
        Helper::ParseDigits => parse_digits(code),
    }
    code.end();
    (parameters.to_vec(), results.to_vec(), function)
}

trait Shorthand {
    fn sum(&mut self, a: u32, b: u32) -> &mut Self;
    /// Adds to a local, and leaves its new value on the stack.
    fn bump(&mut self, local: u32, by: i32) -> &mut Self;
    fn lesser(&mut self, a: u32, b: u32) -> &mut Self;
}

impl Shorthand for InstructionSink<'_> {
    fn sum(&mut self, a: u32, b: u32) -> &mut Self {
        self.local_get(a).local_get(b).i32_add()
    }

    fn bump(&mut self, local: u32, by: i32) -> &mut Self {
        self.local_get(local)
            .i32_const(by)
            .i32_add()
            .local_tee(local)
    }

    fn lesser(&mut self, a: u32, b: u32) -> &mut Self {
        self.local_get(a).local_get(b);
        self.local_get(a).local_get(b).i32_lt_u().select()
    }
}

/// A short copy is some moves from the front and as many from the back, which may meet or cross.
/// All the loads come before any store, so the two places may overlap.
fn copy(code: &mut InstructionSink) {
    let [to, from, length] = [0, 1, 2];
    let between = |code: &mut InstructionSink, width: i32, moves: i32| {
        let front = (0..moves).map(|n| (false, n * width));
        let back = (1..=moves).map(|n| (true, -n * width));
        for (from_back, offset) in front.chain(back) {
            for start in [to, from] {
                code.local_get(start).i32_const(offset).i32_add();
                if from_back {
                    code.local_get(length).i32_add();
                }
            }
            match width {
                16 => code.v128_load(at(0)),
                8 => code.i64_load(at(0)),
                4 => code.i32_load(at(0)),
                2 => code.i32_load16_u(at(0)),
                _ => code.i32_load8_u(at(0)),
            };
        }
        for _ in 0..2 * moves {
            match width {
                16 => code.v128_store(at(0)),
                8 => code.i64_store(at(0)),
                4 => code.i32_store(at(0)),
                2 => code.i32_store16(at(0)),
                _ => code.i32_store8(at(0)),
            };
        }
    };
    code.local_get(length).i32_const(128).i32_gt_u().if_(Empty);
    code.local_get(to).local_get(from).local_get(length);
    code.memory_copy(0, 0).return_().end();
    for (width, moves) in [(16, 4), (16, 2), (16, 1), (8, 1), (4, 1), (2, 1), (1, 1)] {
        code.local_get(length)
            .i32_const(width * moves)
            .i32_ge_u()
            .if_(Empty);
        between(code, width, moves);
        code.return_().end();
    }
}

fn length(code: &mut InstructionSink, wide: bool) {
    let [text, capacity, length, zeros] = [0, 1, 2, 3];
    code.loop_(Empty);
    code.sum(text, length).v128_load(at(0)).v128_const(0);
    if wide {
        code.i16x8_eq()
    } else {
        code.i8x16_eq()
    };
    code.i8x16_bitmask().local_tee(zeros).if_(Empty);
    code.local_get(length)
        .local_get(zeros)
        .i32_ctz()
        .i32_add()
        .local_set(length);
    code.lesser(length, capacity).return_().end();
    code.bump(length, 16)
        .local_get(capacity)
        .i32_lt_u()
        .br_if(0);
    code.end().local_get(capacity);
}

/// Tries only the places where the first and last bytes match, finding sixteen at a time.
fn find(code: &mut InstructionSink) {
    let [
        text,
        size,
        wanted,
        rest,
        start,
        candidates,
        place,
        matched,
        first,
        last,
    ] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
    // `rest` becomes the index of the last byte wanted. If none is, that is above any size.
    code.bump(rest, -1).local_get(size).i32_ge_u();
    code.if_(Empty).i32_const(0).return_().end();
    code.local_get(wanted)
        .i32_load8_u(at(0))
        .i8x16_splat()
        .local_set(first);
    code.sum(wanted, rest)
        .i32_load8_u(at(0))
        .i8x16_splat()
        .local_set(last);
    code.loop_(Empty);
    code.sum(text, start)
        .v128_load(at(0))
        .local_get(first)
        .i8x16_eq();
    code.sum(text, start)
        .local_get(rest)
        .i32_add()
        .v128_load(at(0));
    code.local_get(last)
        .i8x16_eq()
        .v128_and()
        .i8x16_bitmask()
        .local_set(candidates);

    code.loop_(Empty).local_get(candidates).if_(Empty);
    code.local_get(start)
        .local_get(candidates)
        .i32_ctz()
        .i32_add()
        .local_set(place);
    code.sum(place, rest).local_get(size).i32_ge_u();
    code.if_(Empty).i32_const(0).return_().end();
    code.i32_const(0).local_set(matched).loop_(Empty);
    code.bump(matched, 1).local_get(rest).i32_ge_u();
    code.if_(Empty).bump(place, 1).return_().end();
    code.sum(text, place)
        .local_get(matched)
        .i32_add()
        .i32_load8_u(at(0));
    code.sum(wanted, matched)
        .i32_load8_u(at(0))
        .i32_eq()
        .br_if(0)
        .end();
    code.local_get(candidates)
        .bump(candidates, -1)
        .i32_and()
        .local_set(candidates);
    code.br(1).end().end();

    code.bump(start, 16)
        .local_get(rest)
        .i32_add()
        .local_get(size)
        .i32_lt_u()
        .br_if(0);
    code.end().i32_const(0);
}

fn compare(code: &mut InstructionSink) {
    let [
        left,
        left_size,
        right,
        right_size,
        common,
        place,
        differences,
    ] = [0, 1, 2, 3, 4, 5, 6];
    code.lesser(left_size, right_size).local_set(common);
    code.block(Empty).loop_(Empty);
    code.sum(left, place).v128_load(at(0));
    code.sum(right, place).v128_load(at(0));
    code.i8x16_ne()
        .i8x16_bitmask()
        .local_tee(differences)
        .if_(Empty);
    code.local_get(place)
        .local_get(differences)
        .i32_ctz()
        .i32_add()
        .local_tee(place);
    code.local_get(common).i32_ge_u().br_if(2);
    code.sum(left, place).i32_load8_u(at(0));
    code.sum(right, place).i32_load8_u(at(0));
    code.i32_sub().return_().end();
    code.bump(place, 16).local_get(common).i32_lt_u().br_if(0);
    code.end().end();
    code.local_get(left_size).local_get(right_size).i32_sub();
}

fn format_integer(code: &mut InstructionSink) {
    let [value, place, rest] = [0, 1, 2];
    code.i64_const(0)
        .local_get(value)
        .i64_sub()
        .local_get(value);
    code.local_get(value)
        .i64_const(0)
        .i64_lt_s()
        .select()
        .local_set(rest);
    code.loop_(Empty).bump(place, -1);
    code.local_get(rest)
        .i64_const(10)
        .i64_rem_u()
        .i32_wrap_i64();
    code.i32_const(b'0'.into()).i32_add().i32_store8(at(0));
    code.local_get(rest)
        .i64_const(10)
        .i64_div_u()
        .local_tee(rest);
    code.i64_const(0).i64_ne().br_if(0).end();
    code.local_get(value).i64_const(0).i64_lt_s().if_(Empty);
    code.bump(place, -1)
        .i32_const(b'-'.into())
        .i32_store8(at(0))
        .end();
    code.local_get(place);
}

fn parse_digits(code: &mut InstructionSink) {
    let [place, left, digit, number] = [0, 1, 2, 3];
    code.block(Empty)
        .bump(left, -1)
        .i32_const(18)
        .i32_ge_u()
        .br_if(0);
    code.loop_(Empty);
    code.local_get(place)
        .i32_load8_u(at(0))
        .i32_const(b'0'.into())
        .i32_sub();
    code.local_tee(digit).i32_const(9).i32_gt_u().br_if(1);
    code.local_get(number).i64_const(10).i64_mul();
    code.local_get(digit)
        .i64_extend_i32_u()
        .i64_add()
        .local_set(number);
    code.bump(place, 1).drop();
    code.bump(left, -1).i32_const(0).i32_ge_s().br_if(0);
    code.end().local_get(number).return_();
    code.end().i64_const(-1);
}

//! Checks between entries: names, shared lines, fixed blocks and two writers of one address.

use std::collections::HashMap;

use super::{Block, Checker, Device, Format, Input, Slot};
use crate::diagnostic::codes::devices::{SAME_NAME, TWO_WRITERS};
use crate::settings::Located;
use crate::sorting::Ordered;

pub(super) fn check(devices: &mut [Device], checker: &mut Checker) {
    check_names(devices, checker);
    super::shared_lines::unite(devices, checker);
    // A profile may offer one address under two names, of which a program takes one.
    if !checker.settings.await_program() {
        check_writers(devices, checker);
    }
    for device in devices {
        check_blocks(device, checker);
        for input in &device.inputs {
            check_one_request(device, input, checker);
        }
    }
}

fn check_names(devices: &[Device], checker: &mut Checker) {
    let mut seen = HashMap::new();
    for Device { name, .. } in devices {
        if let Some(earlier) = seen.insert(name.to_lowercase(), name) {
            let line = checker.settings.line_of(earlier);
            let message = format!("there is already a device named {:?}, on {line}", **earlier);
            checker.report(
                SAME_NAME,
                name,
                message,
                "give each device a name of its own",
            );
        }
    }
}

struct Writer<'a> {
    slot: Slot,
    place: &'a Located<Slot>,
    name: &'a str,
    is_setup: bool,
}

fn check_writers(devices: &[Device], checker: &mut Checker) {
    let mut units: HashMap<String, Vec<Writer>> = HashMap::new();
    for device in devices {
        let writers = units.entry(device.location()).or_default();
        for points in device.outputs.iter().map(|output| &output.points) {
            let (place, name) = (&points.first, points.var.as_str());
            writers.extend(points.slots().map(|slot| Writer {
                slot,
                place,
                name,
                is_setup: false,
            }));
        }
        let setup = device
            .setup
            .iter()
            .map(|write| (&write.slot, "setup", true));
        let heartbeat = device
            .heartbeat
            .iter()
            .map(|beat| (&beat.slot, "heartbeat", false));
        writers.extend(
            setup
                .chain(heartbeat)
                .map(|(place, name, is_setup)| Writer {
                    slot: **place,
                    place,
                    name,
                    is_setup,
                }),
        );
    }
    let mut clashes = Vec::new();
    for writers in units.values_mut() {
        writers.order_by_key(|writer| writer.slot);
        for (index, writer) in writers.iter().enumerate() {
            let mut near = writers[index + 1..]
                .iter()
                .take_while(|next| next.slot.block.overlaps(writer.slot.block));
            // Set-up may write one address several times, as some devices want a sequence.
            if let Some(other) = near
                .find(|next| next.slot.overlaps(writer.slot) && !(next.is_setup && writer.is_setup))
            {
                let in_order = writer.place.span.start < other.place.span.start;
                clashes.push(if in_order {
                    (writer, other)
                } else {
                    (other, writer)
                });
            }
        }
    }
    clashes.order_by_key(|(_, later)| later.place.span.start);
    clashes.dedup_by_key(|(_, later)| later.place.span.start);
    for (earlier, later) in clashes {
        let line = checker.settings.line_of(earlier.place);
        let message = format!(
            "{} has two writers: `{}`, and `{}` on {line}",
            later.slot, later.name, earlier.name
        );
        checker.report(
            TWO_WRITERS,
            later.place,
            message,
            "give each its own address; a 32-bit value takes two",
        );
    }
}

fn check_blocks(device: &Device, checker: &mut Checker) {
    let inputs = device.inputs.iter().map(|input| {
        let blocks = input.points.slots().map(|slot| input.block_of(slot));
        (&input.points, Vec::from_iter(blocks))
    });
    let read_back = (device.outputs.iter())
        .filter(|output| output.read_back)
        .map(|output| {
            let blocks = output.points.slots().map(|slot| slot.block);
            (&output.points, Vec::from_iter(blocks))
        });
    let is_outside = |read: &Block| !device.blocks.iter().any(|block| block.contains(*read));
    let met_by = |read: Block| device.blocks.iter().find(|block| block.overlaps(read));
    for (points, reads) in inputs.chain(read_back) {
        if let Some(block) = reads.into_iter().filter(is_outside).find_map(met_by) {
            let message = format!(
                "`{}` lies only partly in the block {}",
                *points.var, **block
            );
            checker.wrong(
                &points.first,
                message,
                "widen the block to hold the whole value",
            );
        }
    }
}

/// Text, or a value with its exponent, would tear if two requests read it.
fn check_one_request(device: &Device, input: &Input, checker: &mut Checker) {
    let points = &input.points;
    if let Some(exponent) = &input.exponent
        && points.slots().any(|slot| slot.overlaps(exponent.slot))
    {
        let message = format!("`{}` lies on its own `exponent`", *points.var);
        let help = "give the address of the register that holds the power of ten";
        return checker.wrong(exponent, message, help);
    }
    let most = device.longest_request(points.first.block.table);
    let is_fixed = |read: &Block| device.blocks.iter().any(|block| block.contains(*read));
    let mut reads = points.slots().map(|slot| input.block_of(slot));
    if (input.exponent.is_some() || points.encoding.format == Format::String)
        && let Some(read) = reads.find(|read| read.count > most && !is_fixed(read))
    {
        let message = format!(
            "`{}` needs {read} in one request, but one takes {most} registers at most",
            *points.var
        );
        let help = "raise `max_registers`, or map the parts as inputs of their own";
        checker.wrong(&points.first, message, help);
    }
}

//! Tasks and program instances. The globals beside them are written as lists of their own.

use roxmltree::Node;

use super::{Writer, children, extension, name, variables};

/// A `<configuration>`, or TwinCAT's lone `<resource>`. One that runs nothing is left out, so that
/// the project's programs run as they do with no configuration.
pub fn configuration(node: Node, out: &mut Writer) {
    if !node.descendants().any(|inner| name(inner) == "pouInstance") {
        return;
    }
    out.line("CONFIGURATION ", node);
    plain_name(node, out);
    tasks_and_programs(node, out);
    for resource in children(node, "resource") {
        out.line("RESOURCE ", resource);
        plain_name(resource, out);
        tasks_and_programs(resource, out);
        out.line("END_RESOURCE", resource);
    }
    for list in children(node, "configVars") {
        out.line("VAR_CONFIG", list);
        for variable in children(list, "configVariable") {
            out.line("", variable);
            out.attribute(variable, "instancePathAndName");
            variables::typed(variable, out);
        }
        out.line("END_VAR", list);
    }
    out.line("END_CONFIGURATION", node);
}

/// Devices and applications may be called anything, such as `Pump house 2`.
fn plain_name(node: Node, out: &mut Writer) {
    let given = node.attribute("name").unwrap_or(name(node));
    out.write(
        &format!("\"{}\"", given.replace(['"', '$', '\n'], "_")),
        node,
    );
}

fn tasks_and_programs(resource: Node, out: &mut Writer) {
    for task in children(resource, "task") {
        out.line("TASK ", task);
        out.attribute(task, "name");
        out.write("(PRIORITY := ", task);
        out.write(task.attribute("priority").unwrap_or("0"), task);
        out.optional(", SINGLE := ", task, "single");
        let settings = extension(task, "TaskSettings");
        let kind = settings.and_then(|settings| settings.attribute("KindOfTask"));
        match (kind, settings) {
            (Some("Event"), Some(settings)) if !task.has_attribute("single") => {
                out.optional(", SINGLE := ", settings, "Event");
            }
            (Some("Event" | "Freewheeling"), _) => {}
            _ => interval(task, settings, out),
        }
        out.write(");", task);
    }
    let in_tasks = children(resource, "task").flat_map(|task| children(task, "pouInstance"));
    for instance in in_tasks.chain(children(resource, "pouInstance")) {
        program(instance, out);
    }
}

fn interval(task: Node, settings: Option<Node>, out: &mut Writer) {
    let vendors = settings.and_then(|settings| {
        let amount = settings.attribute("Interval")?;
        let unit = settings
            .attribute("IntervalUnit")
            .unwrap_or("ms")
            .replace('µ', "u");
        let is_number = amount.parse::<f64>().is_ok();
        Some(if is_number {
            format!("T#{amount}{unit}")
        } else {
            amount.to_owned()
        })
    });
    let given = vendors.or_else(|| task.attribute("interval").map(duration));
    if let Some(interval) = given.filter(|text| !text.is_empty()) {
        out.write(&format!(", INTERVAL := {interval}"), task);
    }
}

/// Tools write `T#20ms`, XML Schema's `PT0.02S` or `00:00:00.02`.
fn duration(text: &str) -> String {
    match (
        text.strip_prefix("PT"),
        &text.split(':').collect::<Vec<_>>()[..],
    ) {
        (Some(rest), _) if rest.starts_with(|c: char| c.is_ascii_digit()) => format!("T#{rest}"),
        (_, [hours, minutes, seconds]) => format!("T#{hours}h{minutes}m{seconds}s"),
        _ => text.to_owned(),
    }
}

fn program(instance: Node, out: &mut Writer) {
    out.line("PROGRAM ", instance);
    out.attribute(instance, "name");
    match instance.parent().filter(|&parent| name(parent) == "task") {
        Some(task) => out.optional(" WITH ", task, "name"),
        None => out.optional(" WITH ", instance, "taskName"),
    }
    // In CODESYS a program is its own only instance.
    let has_type = instance
        .attribute("typeName")
        .is_some_and(|ty| !ty.is_empty());
    out.optional(" : ", instance, if has_type { "typeName" } else { "name" });
    out.write(";", instance);
}
